"""Made-up values in the layouts that publishers and loggers use."""

# ruff: noqa: E501
from edge.core.site import Site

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
DAVIS_SPACES = """\
                  Temp   Out         Wind         Solar   Solar Hi Solar   In Air  Leaf   Leaf   Arc.
  Date    Time     Out   Hum    Dew Speed   Bar    Rad.  Energy    Rad.   Density Wet 1  Temp 1  Int.
-----------------------------------------------------------------------------------------------------
21/06/24 12:30 p  21.0    40   16.6   0.0  1009.1   900    38.70    950     .0740     0    20.0   30
21/06/24  1:00 p  20.9    40   16.5   0.0  ------   ---      ---    ---     .0740     0    20.0   30
"""
SOLAR_ANYWHERE = """\
0,Nowhere  United States,NA,-5,44.4,-73.2,41,"Time Resolution: 5 minutes / Averaging Method: {} of Period / A, B",,
ObservationTime(LST),Global Horizontal Irradiance (GHI) W/m2,AmbientTemperature (deg C),Clear Sky GHI,LeadTime
06/02/2024 12:05,900,20,950,
06/02/2024 12:10,901,20,950,
"""
DWD_REPORTS = """\
surface observations;Parameter description;global_radiation_last_hour;global_radiation_past_24_hours;mean_wind;x
10147;Unit;W/m2;W/m2;km/h;Grad C
Datum;Uhrzeit (UTC);Globalstrahlung (letzte Stunde);Globalstrahlung (vergangene 24 Stunden);Windgeschwindigkeit;Temperatur (2m)
21.06.24;14:00;901;---;---;15,3
21.06.24;13:00;900;300;18;15,5
"""
METEO_FRANCE = """\
NUM_POSTE;NOM_USUEL;LAT;LON;ALTI;AAAAMMJJHH;FF;QFF;T;QT;U;PMER;PSTAT;GLO;QGLO;GLO2;DIR;DIR2;DIF;DIF2
01234001;NULLE PART;43.5;-1.5;71;2024062113;2.5;1;20.1;1;40;1020;1011;324;9;300;288;280;36;30
01234001;NULLE PART;43.5;-1.5;71;2024062114;2.5;1;20.1;1;40;1020;1011;324;9;300;288;280;36;30
"""
JMA = """\
ダウンロードした時刻：2024/07/01 10:00:00

,某所,某所,某所,某所,某所,某所,某所
年月日時,風速(m/s),風速(m/s),風速(m/s),日射量(MJ/㎡),日射量(MJ/㎡),相対湿度(％),気温(℃)
,,,風向,,,,
,,品質情報,,,品質情報,,
2024/6/21 13:00:00,2.5,8,北西,3.24,8,40,20.0
2024/6/21 14:00:00,2.5,8,北,3.24,8,40,20.0
""".encode("cp932")
EPEVER = """\
Record Num.,Array Power(W),Battery Voltage(V),Battery Temp.(℃),Array Status
1,36.00,13.20,25.00,Input,2024/6/21  12:0:0
2,36.00,13.21,25.00,Input,2024/6/21  12:10:0
""".encode("gbk")
FLUX_TOWER = """\
Year\tDoY\tHour\tNEE\tH\tRg\tTair\trH\r-\t-\t-\tumolm-2s-1\tWm-2\tWm-2\tdegC\t%\r\
2023\t365\t23\t-9999\t5\t0\t7.4\t55\r2023\t365\t23.5\t1.2\t5\t0\t7.4\t55\r2023\t366\t0\t1.2\t5\t0\t7.4\t55\r"""
EPW = """\
LOCATION,Nowhere,-,XXX,made up,000000,-33.90,18.60,2.0,42.0
DESIGN CONDITIONS,0
TYPICAL/EXTREME PERIODS,0
GROUND TEMPERATURES,0
HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0
COMMENTS 1,"Latitude 0, longitude 0; the zone is in UTC"
COMMENTS 2
DATA PERIODS,1,{},Data,Sunday, 1/ 1,12/31
1999,6,21,13,{},?9?9,20.0,10.0,50,99999,9999,9999,300,900,800,100,999999,0,0,0,180,2.0,0,0,20,77777,9,999999999,0,0.1,0,88
1999,6,21,{},{},?9?9,99.9,99.9,999,999999,9999,9999,300,9999,9999,9999,999999,0,0,0,180,999,0,0,20,77777,9,999999999,0,0.1,0,88
"""
SOLRAD = """\
 Nowhere
   43.07250  -89.41133  271 -6  version 1
 2024 173  6 21 18  1 18.017  19.60   900.0 0   800.0 0   100.0 0 -9999.9 1 -9999.9 1{0} 0.3 2.0 0.4 0.06{1}
 2024 173  6 21 18  2 18.033  19.60   901.0 0 -9999.9 1   100.0 0 -9999.9 1 -9999.9 1{0} 0.3 2.0 0.4 0.06{1}
"""
BUREAU_OF_METEOROLOGY = """\
sl,Station Number,Year Month Day Hours Minutes in YYYY,MM,DD,HH24,MI format in Local standard time,\
Mean global irradiance (over 1 minute) in W/sq m,Mean direct horizontal irradiance (over 1 minute) in W/sq m
sl,000001,2024,06,21,12,00,900,700
sl,000001,2024,06,21,12,01,901,700
"""
METEOSWISS = """\
station_abbr;reference_timestamp;tre200s0;gre000z0
AAA;21.06.2024 12:10;20;900
AAA;21.06.2024 12:20;20;-
"""
FLUXNET = """\
TIMESTAMP_START,TIMESTAMP_END,TA_F,TA_F_QC,SW_IN_POT,SW_IN_F,SW_IN_F_QC,PA_F
202406211200,202406211230,20,0,1200,900,0,98
202406211230,202406211300,20,0,1200,-9999,0,98
"""
LEGEND_ABOVE = """\
Latitude_(+N):53.4  ,Longitude_(+E): -6.2
date:  -  Date and Time (utc)
glorad:  -  Global Radiation (J/cm sq.)
date,glorad
21-jun-2024 12:00,324
21-jun-2024 13:00,325
"""
BUOY = """\
#YY  MM DD hh mm  SRAD1  LWRAD
#yr  mo dy hr mn   w/m2   w/m2
2024 06 21 12 10     MM     MM
2024 06 21 12 00  900.0     MM
"""
LETTERS = """\
y,m,d,h,gloRadMean,gloRadVariance,dirRadMean,Diffused radiation,air_temp_set_1
2024,6,21,12,900,4,800,100,20
2024,6,21,13,901,4,800,100,20
"""
LOGGERS_MINIMUM = """\
"TOA5","Weir","CR300","1234","CR300.Std.10","CPU:weir.CR300","4321","Hourly"
"TIMESTAMP","RECORD","BattV_Min","PTemp_C_Avg"
"TS","RN","Volts","Deg C"
"","","Min","Avg"
"2024-06-21 13:00:00",7,12.1,30
"2024-06-21 14:00:00",8,12.2,30
"""

_COMPONENTS = {"ghi": 900, "dni": 800, "dhi": 100}
_EPW_HOUR = _COMPONENTS | {"temp_air": 20, "relative_humidity": 50, "pressure": 999.99, "wind_speed": 2}
WITHOUT_ZONE = (TOA5, DAVIS, DAVIS_SPACES, JMA, EPEVER, FLUX_TOWER)
WITHOUT_ZONE += (BUREAU_OF_METEOROLOGY, FLUXNET, BUOY, LETTERS, LOGGERS_MINIMUM)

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
    (DAVIS_SPACES, "Davis WeatherLink", None, "12:00", {"ghi": 900, "relative_humidity": 40}),
    (SOLAR_ANYWHERE.format("End"), "TMY3", Site(44.4, -73.2, 41), "17:00", {"ghi": 900, "temp_air": 20}),
    (SOLAR_ANYWHERE.format("Start"), "TMY3", Site(44.4, -73.2, 41), "17:05", {"ghi": 900, "temp_air": 20}),
    (DWD_REPORTS, "CSV", None, "12:00", {"ghi": 900, "wind_speed": 5, "temp_air": 15.5}),
    (METEO_FRANCE, "Météo-France", Site(43.5, -1.5, 71), "12:00",
     {"ghi": 900, "dni": 800, "dhi": 100, "temp_air": 20.1, "relative_humidity": 40, "pressure": 1011,
      "wind_speed": 2.5}),
    (JMA, "JMA", None, "12:00", {"ghi": 900, "temp_air": 20, "relative_humidity": 40, "wind_speed": 2.5}),
    (EPEVER, "CSV", None, "12:00", {"battery_voltage": 13.2, "pv_power": 36, "temp_battery": 25}),
    (FLUX_TOWER, "CSV", None, "22:30", {"ghi": 0, "temp_air": 7.4, "relative_humidity": 55}),
    (EPW.format(1, 0, 14, 0), "EPW", Site(-33.9, 18.6, 42), "10:00", _EPW_HOUR),
    (EPW.format(1, 60, 14, 60), "EPW", Site(-33.9, 18.6, 42), "10:00", _EPW_HOUR),
    (EPW.format(4, 15, 13, 30), "EPW", Site(-33.9, 18.6, 42), "10:00", _EPW_HOUR),
    (SOLRAD.format("", ""), "SOLRAD", Site(43.0725, -89.41133, 271), "18:00", _COMPONENTS),
    (SOLRAD.format(" 300.0 0" * 3, " 0.1" * 3), "SOLRAD", Site(43.0725, -89.41133, 271), "18:00", _COMPONENTS),
    (BUREAU_OF_METEOROLOGY, "CSV", None, "12:00", {"ghi": 900}),
    (METEOSWISS, "MeteoSwiss", None, "12:00", {"ghi": 900, "temp_air": 20}),
    (FLUXNET, "FLUXNET", None, "12:00", {"ghi": 900, "temp_air": 20, "pressure": 980}),
    (LEGEND_ABOVE, "CSV", Site(53.4, -6.2), "12:00", {"ghi": 900}),
    (BUOY, "CSV", None, "12:00", {"ghi": 900}),
    (LETTERS, "CSV", None, "12:00", _COMPONENTS | {"temp_air": 20}),
    (LOGGERS_MINIMUM, "Campbell TOA5", None, "12:00", {"battery_voltage": 12.1}),
    ("sep=,\n" + SOLAR_ANYWHERE.format("End"), "TMY3", Site(44.4, -73.2, 41), "17:00", {"ghi": 900, "temp_air": 20}),
]  # fmt: skip
