"""The thresholds that decide between `ok`, a notice and a fault of the array, with where it comes from.

"Field" is the logs of `benchmarks/field_array.py`, and "plants" the simulated ones of `power_array.py`.
How uncertain each input is stands in uncertainty.py, and how controllers behave in controller.py.
"""

# Light, in W/m² on the cells. A datasheet model errs by 7 % at 200 and by 18 % at 100 (NREL's mPERT).
LIT = 100.0  # dimmer intervals are left out
BRIGHT = 300.0
SUNNY_HOURS = 1.0  # of bright light, for a day to be judged in full

# What a point costs an explanation: its negative log likelihood, half the square of its distance in sigmas.
BAND = 2.0  # sigmas either side of the model (Tadj et al. 2014)
HOLDING_COST = BAND**2 / 2  # added for a controller holding back, so that inside the band it is working
SOUND, DOUBTFUL = (
    1.0,
    1.5,
)  # sigmas; within the first a point looks healthy; past the second it may not be
TELLING_COST = 1.0  # by which a point favours one explanation, to count for or against it: odds of e to 1
ASTRAY = 2.5  # sigmas from anywhere that a healthy string may be, for a point to count as shade (plants)
SHADE_COST = 3.5  # shade explains any shortfall, at a little more than the cost of a point just astray
MOST_COST = 7.0  # a point 3.7 sigmas out; one further out is a glitch as likely as not

# Evidence.
LEAST_HOURS = 2 / 3  # outside the band, for any finding; longer than a cloud's edge or an MPPT's sweep
CONTRADICTION = (
    0.6  # cost × hours by which the rest of the day may look healthy under a lasting fault (plants)
)
LONGEST_SHADE_HOURS = 4.0  # a loss that lasts longer, and until dusk, is a fault that began that day
SURE = 3.0  # sigmas; a lasting fault nearer the band is a notice, until days in a row add up to this (field)
SUSPECT = 1.3  # sigmas from which days add up under a satellite, which errs anew each day (plants)
MOST_AGAINST = 0.25  # of the evidence for a lasting fault (plants)
MOST_OF_THE_DAY = 0.7  # of its light; a loss for longer is not shade
TRAILING = 0.05  # share of the current by which a string lags its parallel neighbours; 3 sigmas of mismatch
TRAILING_TIME = 0.4  # of a finding's time, for the string to be blamed; a short trails only when hot (plants)

# No output.
DEAD = 0.01  # of the rated current: the resolution of a controller's meter. A noisier one raises it.
GIVING = 0.06  # of the rated current: more than any meter's noise
TRICKLE = 0.03  # of the expected current passes deep snow; near open circuit it may feed a small load
DIFFUSE = 0.1  # of the expected current: what the sky alone gives an array in shade, which is not dead
COLLAPSED = 0.35  # of the voltage at maximum power: lower than any battery holds an array
NEARLY_ALL = 0.95  # of a day, allowing for a meter's noise
STOP_HOURS = 0.5  # longer than an inverter takes to reconnect
ALL_DAY_HOURS = 3.0  # of light with no current, off grid; any load makes room in a battery overnight
COVERED = 0.45  # of the current; on a dull day, only so great a loss is beyond the model's error (field)
COVERED_HOURS = 2.0  # longer than frost lasts in the light

# What is worth a drive.
NEGLIGIBLE_LOSS = 0.005  # of the day's energy; shade that takes less is not even a notice
SLIGHT_LOSS = 0.03  # of the day's energy; healthy arrays lose up to this to passing things (field)
ONE_OFF_LOSS = 0.08  # smaller shade must come two days running: it may be frost, a leaf or a van (field)
CRITICAL_LOSS = 0.4  # of what the whole array could give
LOW_SUN = 15.0  # degrees; hills and the next row shade most arrays below this, every winter (field)
