"""The summaries of all days of some records, with no database."""

from collections.abc import Iterator

from edge.config.station import Config
from edge.core.day import dates_of, split_days
from edge.core.progress import track
from edge.core.series import Records
from edge.summary.summarize import Baselines, Summary, summarize


def summarize_all(records: Records, config: Config, failures: list[str] | None = None) -> Iterator[Summary]:
    """With a list to note `failures` in, a day that fails holds up no other, as in the service."""
    baselines: Baselines = {}
    count = len(dates_of(config.station, records))
    for day in track(split_days(config.station, records), "Analysing", count):
        try:
            summary, baselines = summarize(day, config, baselines)
        except Exception as error:
            if failures is None:
                raise
            failures.append(f"{day.date}: the analysis failed: {error!r}")
        else:
            yield summary
