"""Files laid out as their publishers lay them out. The numbers are made up."""

import pytest

from edge.core.site import Site
from tests.support.files import read, refusal, starts, table

TOA5 = """\
"TOA5","Roof","CR1000X","1234","CR1000X.Std.05.01","CPU:roof.CR1X","4321","Minute"
"TIMESTAMP","RECORD","BattV_Min","BattV","Pyr(1)","GHI","GHI_TMx","Direct","AirT"
"TS","RN","Volts","Volts","mV","kW/m^2","","W/m^2","Deg F"
"","","Min","Smp","Avg","Avg","TMx","Avg","Avg"
"2024-06-21 12:01:00",7,12.1,12.2,8.1,0.9,"2024-06-21 12:00:10",800,68
"2024-06-21 12:02:00",8,12.1,12.2,8.1,"NAN","2024-06-21 12:01:10",-7999,68
"""
MIDC = """\
,Year,DOY,CST,Global Horizontal [W/m^2],Global (stdev) [W/m^2]
0,2024,173,1201,900,2,-7999,0
0,2024,173,1202,901,2,-7999,0
"""
NSRDB = """\
Source,Location ID,City,State,Country,Latitude,Longitude,Time Zone,Elevation,Local Time Zone,GHI Units
NSRDB,1,-,-,-,33.45,-111.98,0,337,-7,w/m2
Year,Month,Day,Hour,Minute,Clearsky GHI,GHI,Temperature,Solar Zenith Angle,,
2024,6,21,19,30,1000,900,40,12,,
2024,6,21,20,30,1000,901,40,15,,
"""
PVGIS = """\
Latitude (decimal degrees):\t45.000
Longitude (decimal degrees):\t8.000
Elevation (m):\t250
Radiation database:\tPVGIS-SARAH3

Slope: {} deg.
Azimuth: 0 deg.
time,G(i),H_sun,T2m,WS10m,Int
20240621:1110,900.0,66.0,25.0,1.5,0.0
20240621:1210,901.0,66.0,25.0,1.5,0.0

G(i): Global irradiance on the inclined plane (plane of the array) (W/m2)
Int: 1 means solar radiation values are reconstructed

PVGIS (c) European Union, 2001-2024
"""
PVGIS_TYPICAL_YEAR = """\
Latitude (decimal degrees): 45.000
Longitude (decimal degrees): 8.000
Elevation (m): 250.0
Irradiance Time Offset (h): 0.5
month,year
1,2018
2,2007
time(UTC),T2m,G(h),Gb(n),SP
20180621:1100,25.0,900.0,800.0,99000.0
20180621:1200,25.0,901.0,800.0,99000.0
"""
KNMI = """\
# BRON: KONINKLIJK NEDERLANDS METEOROLOGISCH INSTITUUT (KNMI)
# STN      LON(east)   LAT(north)     ALT(m)  NAME
# 260:         5.180       52.100       1.90  DE BILT
#
# STN,YYYYMMDD,   HH,    T,    Q,   RH,    U
#
  260,20240621,   12,  215,  324,    0,   55
  260,20240621,   13,  220,     ,   -1,   54
"""
DWD_HOURLY = """\
STATIONS_ID;MESS_DATUM;QN_592;FD_LBERG;FG_LBERG;ZENIT;MESS_DATUM_WOZ;eor
       1048;2024062111:07;    1;   36.0;  324.0;   28.5;2024062112:00;eor
       1048;2024062112:07;    1;   -999;  324.0;   28.5;2024062113:00;eor
"""
DWD_TEN_MINUTES = """\
STATIONS_ID;MESS_DATUM;  QN;DS_10;GS_10;SD_10;LS_10;eor
       2667;202406211200;    3;   6.0;  54.0;   0.167;-999;eor
       2667;202406211210;    3;   6.0;  54.0;   0.167;-999;eor
"""
CIMIS = """\
Stn Id,Stn Name,CIMIS Region,Date,Hour (PST),Jul,Sol Rad (W/sq.m),qc,Air Temp (C),qc
80,Fresno State,San Joaquin Valley,6/2/2024,1200,154,900, ,30.0,Y
80,Fresno State,San Joaquin Valley,6/2/2024,1300,154,901, ,31.0,
"""
INMET = """\
REGIAO:;CO
CODIGO (WMO):;A001
LATITUDE:;-15,789
LONGITUDE:;-47,925
ALTITUDE:;1160,96
DATA DE FUNDACAO:;07/05/00
Data;Hora UTC;RADIACAO GLOBAL (Kj/m²);TEMPERATURA DO AR - BULBO SECO, HORARIA (°C);\
TEMPERATURA DO PONTO DE ORVALHO (°C);UMIDADE RELATIVA DO AR, HORARIA (%);
2024/06/21;1500 UTC;3240;25,5;10,1;40;
2024/06/21;1600 UTC;-9999;25,6;,8;40;
""".encode("latin-1")
CAMS = """\
# Title: CAMS Radiation Service
# Latitude (positive North, ISO 19115): 55.7906
# Longitude (positive East, ISO 19115): 12.5251
# Altitude (m): 39.00
# Time reference: Universal time (UT)
# 7. GHI. Global irradiation on horizontal plane at ground level (Wh/m2)
# 10. BNI. Beam irradiation on mobile plane following the sun at normal incidence (Wh/m2)
# Observation period;TOA;Clear sky GHI;GHI;BHI;BNI
2024-06-21T12:00:00.0/2024-06-21T12:15:00.0;280;230;225.0;190;200
2024-06-21T12:15:00.0/2024-06-21T12:30:00.0;280;230;226.0;190;200
"""
NASA_POWER = """\
-BEGIN HEADER-
Dates (month/day/year): 06/21/2024 through 06/21/2024 in UTC
Location: Latitude  32.38   Longitude 3.81
Elevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = 450.5 meters
ALLSKY_SFC_SW_DWN     CERES SYN1deg All Sky Surface Shortwave Downward Irradiance (MJ/m^2)
-END HEADER-
YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,PS
2024,6,21,11,3.24,96.1
2024,6,21,12,3.25,96.1
"""
PANGAEA = """\
/* DATA DESCRIPTION:
Coverage:\tLATITUDE: 22.790300 * LONGITUDE: 5.529200
Event(s):\tTAM * ELEVATION: 1385.0 m
*/
Date/Time\tHeight [m]\tSWD [W/m**2]\tSWD std dev [±]\tDIR [W/m**2]\tLWD [W/m**2]
2024-06-21T12:00\t2\t900\t1.5\t800\t350
2024-06-21T12:01\t2\t901\t1.5\t\t350
"""
OPEN_METEO = """\
latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation
52.5,13.4,38.0,7200,Europe/Berlin,CEST

time,temperature_2m (°C),shortwave_radiation (W/m²),direct_radiation (W/m²)
2024-06-21T13:00,25.0,900.0,700.0
2024-06-21T14:00,25.0,901.0,700.0
"""
DAVIS = """\
\t\tTemp\tOut\tWind\tSolar\tSolar\tHi Solar
Date\tTime\tOut\tHum\tDir\tRad.\tEnergy\tRad.
6/21/24\t12:30 p\t77.0\t40\tNW\t900\t38.7\t950
6/21/24\t1:00 p\t77.2\t40\t---\t---\t---\t---
"""
HOBO = """\
"Plot Title: Roof"
"#","Date Time, GMT-07:00","Temp, °F (LGR S/N: 1, SEN S/N: 2)","Solar Radiation, W/m² (LGR S/N: 1)","Stopped"
1,06/21/24 12:00:00 PM,68.0,900.0,
2,06/21/24 12:15:00 PM,68.0,901.0,
3,06/21/24 12:30:00 PM,68.0,902.0,
4,06/21/24 12:33:12 PM,,,Logged
"""
TYPED_BY_HAND = """\
Site: 33° 27' 0" N, elevation 1000 ft
Latitude: 33° 27' 0" N
Longitude: 111.5 W
Time (UTC),GHI
2024-06-21 19:00,900
2024-06-21 19:01,901
"""

# The file, its format, its site, the first record's start in UTC, and that record's known channels.
CASES = [
    (TOA5, "Campbell TOA5", None, "12:00", {"ghi": 900, "dni": 800, "temp_air": 20}),
    (MIDC, "NREL MIDC", None, "18:00", {"ghi": 900}),
    (NSRDB, "NSRDB", Site(33.45, -111.98, 337), "19:00", {"ghi": 900, "temp_air": 40}),
    (PVGIS.format(30), "PVGIS", Site(45, 8, 250), "10:40", {"poa": 900, "temp_air": 25, "wind_speed": 1.5}),
    (PVGIS.format(0), "PVGIS", Site(45, 8, 250), "10:40", {"ghi": 900, "temp_air": 25, "wind_speed": 1.5}),
    (PVGIS_TYPICAL_YEAR, "PVGIS", Site(45, 8, 250), "11:00",
     {"ghi": 900, "dni": 800, "temp_air": 25, "pressure": 990}),
    (KNMI, "KNMI", Site(52.1, 5.18, 1.9), "11:00", {"ghi": 900, "relative_humidity": 55}),
    (DWD_HOURLY, "DWD", None, "10:07", {"ghi": 900, "dhi": 100}),
    (DWD_TEN_MINUTES, "DWD", None, "11:50", {"ghi": 900, "dhi": 100}),
    (CIMIS, "CIMIS", None, "19:00", {"ghi": 900, "temp_air": 30}),
    (INMET, "INMET", Site(-15.789, -47.925, 1160.96), "14:00",
     {"ghi": 900, "temp_air": 25.5, "relative_humidity": 40}),
    (CAMS, "CSV", Site(55.7906, 12.5251, 39), "12:00", {"ghi": 900, "dni": 800}),
    (NASA_POWER, "NASA POWER", Site(32.38, 3.81, 450.5), "11:00", {"ghi": 900, "pressure": 961}),
    (PANGAEA, "PANGAEA", Site(22.7903, 5.5292, 1385), "12:00", {"ghi": 900, "dni": 800}),
    (OPEN_METEO, "Open-Meteo", Site(52.5, 13.4, 38), "10:00", {"ghi": 900, "temp_air": 25}),
    (DAVIS, "Davis WeatherLink", None, "12:00", {"ghi": 900, "relative_humidity": 40}),
    (HOBO, "CSV", None, "19:00", {"ghi": 900, "temp_air": 20}),
    (TYPED_BY_HAND, "CSV", Site(33.45, -111.5, 304.8), "19:00", {"ghi": 900}),
]  # fmt: skip
KNOWN = (
    "ghi",
    "dni",
    "dhi",
    "poa",
    "temp_air",
    "relative_humidity",
    "pressure",
    "wind_speed",
    "battery_voltage",
)


@pytest.mark.parametrize(
    ("content", "format", "site", "start", "first"), CASES, ids=[each[1] for each in CASES]
)
def test_a_publishers_file_is_read_as_it_comes(content, format, site, start, first):
    contents = read(content, timezone="UTC" if content in (TOA5, DAVIS) else None)
    (series,) = contents.records.series
    assert f"data.csv: {format}," in contents.notes[0]
    assert contents.site == site
    assert starts(series)[0][11:16] == start
    assert {name: values[0] for name, values in series.values.items() if name in KNOWN} == first


def test_toa5_is_known_below_a_line_that_a_spreadsheet_added():
    assert "Campbell TOA5" in read("sep=,\n" + TOA5, timezone="UTC").notes[0]


def test_files_from_two_sites_are_refused():
    assert "one station's files at a time" in refusal(NSRDB, CAMS)


def test_a_position_may_be_repeated_in_every_row():
    assert read(table("time_utc,lat,lon,ghi", ["32.4,-3.8,900"] * 2)).site == Site(32.4, -3.8)
