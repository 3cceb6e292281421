"""Scores every field log, and prints the tables of docs/sky-accuracy.md, docs/battery.md and docs/power.md.

python -m benchmarks.field
"""

from benchmarks import field_array, field_battery, field_sky

if __name__ == "__main__":
    for part in (field_sky, field_battery, field_array):
        part.main()
        print()
