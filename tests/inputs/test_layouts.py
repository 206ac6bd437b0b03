"""Small look-alikes of the files that agencies, R and spreadsheets write. Each must read with no options."""

import numpy as np
import pytest

from inarreg.inputs.labelled import as_counts
from inarreg.inputs.validate import time_text

N = np.nan
AB = {"a": [3, 0, 5], "b": [1, 2, 0]}
ONE = {"counts": [3, 0, 5]}
MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
YEAR = [3, 0, 5, 1, 2, 0, 4, 4, 1, 0, 2, 7]
ROWS = "2020-01,3,1\n2020-02,0,2\n2020-03,5,0\n"
POLISH = "styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień październik listopad grudzień"
JAN = "2020-01-01"


def cells(values, separator=","):
    return separator.join(map(str, values))


LAYOUTS = {
    "plain": ("month,a,b\n" + ROWS, AB, JAN),
    "time last": ("a,b,month\n3,1,2020-01\n0,2,2020-02\n5,0,2020-03", AB, JAN),
    "newest first": ("month,a,b\n2020-03,5,0\n2020-02,0,2\n2020-01,3,1\n", AB, JAN),
    "no time": ("a,b\n3,1\n0,2\n5,0\n", AB, "0"),
    "no header": (ROWS, {"V2": AB["a"], "V3": AB["b"]}, JAN),
    "no header or time": ("3 1\n0 2\n5 0\n", {"V1": AB["a"], "V2": AB["b"]}, "0"),
    "title and footer": (
        "Cases, by month\n\nmonth,a,b\n" + ROWS + "\nSource: Office, 2021\nProvisional\n",
        AB,
        JAN,
    ),
    "details above": ("Year,2020\nExported,2021-03-04\nRows,3\n\nmonth,a,b\n" + ROWS, AB, JAN),
    "details above two columns": (
        "Year,2020\n\nmonth,a\n2020-01,3\n2020-02,0\n2020-03,5\n",
        {"a": AB["a"]},
        JAN,
    ),
    "comments": ("# made 2021, by x\n# month,a,b\n" + ROWS + "# end, 3\n", AB, JAN),
    "total row": ("month,a,b\n" + ROWS + "Total,8,3\n", AB, JAN),
    "total row first": ("month,a,b\nTotal,8,3\n" + ROWS, AB, JAN),
    "unlabelled total row": ("month,a,b\n" + ROWS + ",8,3\n", AB, JAN),
    "total column": ("month,a,b,Total\n2020-01,3,1,4\n2020-02,0,2,2\n2020-03,5,0,5\n", AB, JAN),
    "units row": ("month,a,b\n,(number),(number)\n" + ROWS, AB, JAN),
    "group row": ("month,District,\n,a,b\n" + ROWS, AB, JAN),
    "two-level names": (
        ",North,,South,\nmonth,m,f,m,f\n2020-01,1,2,3,4\n2020-02,0,1,0,2\n",
        {"North / m": [1, 0], "North / f": [2, 1], "South / m": [3, 0], "South / f": [4, 2]},
        JAN,
    ),
    "header repeated": ("month,a,b\n2020-01,3,1\nmonth,a,b\n2020-02,0,2\n2020-03,5,0\n", AB, JAN),
    "names kept": (
        "t,NA,007,Zürich,1e3\n1,3,1,0,2\n2,0,2,1,1\n",
        {"NA": [3, 0], "007": [1, 2], "Zürich": [0, 1], "1e3": [2, 1]},
        "1",
    ),
    "district keys": ("month,2001,2002\n" + ROWS, {"2001": AB["a"], "2002": AB["b"]}, JAN),
    "keys under a group row": (
        "month,District,\n,01001,01002\n" + ROWS,
        {"01001": AB["a"], "01002": AB["b"]},
        JAN,
    ),
    "semicolons": ("Monat;a;b;Rate\n01.2020;3,0;1;0,5\n02.2020;0,0;2;1,25\n03.2020;5,0;0;2\n", AB, JAN),
    "thousands points": ("Jahr;a\n2001;987\n2002;1.204\n2003;1.020\n", {"a": [987, 1204, 1020]}, "2001"),
    "thousands commas": ('year,a\n2001,"1,987"\n2002,7\n2003,"1,020"\n', {"a": [1987, 7, 1020]}, "2001"),
    "thousands spaces": ("year;a\n2001;1\u202f987\n2002;7\n2003;1'020\n", {"a": [1987, 7, 1020]}, "2001"),
    "one column of thousands": ("a\n987\n1,204\n1,020\n", {"a": [987, 1204, 1020]}, "0"),
    "markdown": ("| month | a | b |\n|---|---|---|\n|2020-01|3|1|\n|2020-02|0|2|\n|2020-03|5|0|\n", AB, JAN),
    "list down": ("3\n0\n5\n", ONE, "0"),
    "list across": ("3, 0, 5", ONE, "0"),
    "list with a name": ("Quakes\n3 0 5\n", ONE, "0"),
    "list with a blank line": ("a\n3\n\n0\nNA\n5\n\n", {"a": [3, N, 0, N, 5]}, "0"),
    "empty row, no time": ("a,b\n3,1\n,\n0,2\n", {"a": [3, N, 0], "b": [1, N, 2]}, "0"),
    "R vector": ("Time Series:\nStart = 1\nEnd = 3\nFrequency = 1\n [1] 3 0\n [3] 5\n", ONE, "0"),
    "R c()": ("c(3, 0,\n 5)", ONE, "0"),
    "R write.csv": ('"","a","b"\n"1",3,1\n"2",0,2\n"3",5,0\n', AB, "1"),
    "R write.csv, rows dropped": ('"","a"\n"1",3\n"2",0\n"4",5\n', {"a": [3, 0, N, 5]}, "1"),
    "R write.csv, sorted": (
        '"","month","a"\n"3","2020-01",3\n"1","2020-02",0\n"2","2020-03",5\n',
        {"a": AB["a"]},
        JAN,
    ),
    "R write.table": ('"a" "b"\n"1" 3 1\n"2" 0 2\n"3" 5 0\n', AB, "1"),
    "R write.table, vector": ('"x"\n"1" 3\n"2" 0\n"3" 5\n', {"x": AB["a"]}, "1"),
    "R print": ("  a b\n1 3 1\n2 0 2\n3 5 0\n", AB, "1"),
    "R keys, no row names": ('"11","12"\n3,1\n0,2\n5,0\n', {"11": AB["a"], "12": AB["b"]}, "0"),
    "R time()": ("time,a\n2020,3\n2020.083,0\n2020.167,5\n", {"a": AB["a"]}, JAN),
    "R monthly ts": (
        f"     {cells(MONTHS, ' ')}\n2019{' ' * 40}  9   8\n2020 {cells(YEAR, '   ')}\n2021   6\n",
        {"counts": [9, 8, *YEAR, 6]},
        "2019-11-01",
    ),
    "R quarterly ts": ("     Qtr1 Qtr2 Qtr3 Qtr4\n2020 3 0 5 1\n2021 2 0 4 4\n", {"counts": YEAR[:8]}, JAN),
    "R mts": ("         a b\nJan 2020 3 1\nFeb 2020 0 2\nMar 2020 5 0\n", AB, JAN),
    "pandas defaults": (",0,1\n0,3,1\n1,0,2\n2,5,0\n", {"0": AB["a"], "1": AB["b"]}, "0"),
    "year by month": (
        f"Year,{cells(MONTHS)},Total\n2021,6,1,,,,,,,,,,,7\n2020,{cells(YEAR)},29\n",
        {"counts": [*YEAR, 6, 1]},
        JAN,
    ),
    "year by month number": (
        f"year,{cells(range(1, 13))}\n2020,{cells(YEAR)}\n2021,{cells(YEAR)}\n",
        {"counts": YEAR * 2},
        JAN,
    ),
    "financial year by month": (
        f"Year,{cells(MONTHS[3:] + MONTHS[:3])}\n2020/21,{cells(YEAR)}\n2021/22,{cells(YEAR[::-1])}\n",
        {"counts": YEAR + YEAR[::-1]},
        "2020-04-01",
    ),
    "month by year": (
        "Month,2020,2021\n"
        + "".join(f"{m},{n},{n + 1}\n" for m, n in zip(MONTHS, YEAR, strict=True))
        + "Total,29,41",
        {"counts": YEAR + [n + 1 for n in YEAR]},
        JAN,
    ),
    "week by year": (
        "week,2019,2020\n" + "".join(f"{w},{w % 3},{w % 4}\n" for w in range(1, 53)) + "53,,9\n",
        {"counts": [w % 3 for w in range(1, 53)] + [w % 4 for w in range(1, 53)] + [9]},
        "2019-W01",
    ),
    "year given once": (
        "Jahr;Monat;a\n2019;Dezember;3\n2020;Januar;0\n;Februar;5\n;März;1\n",
        {"a": YEAR[:4]},
        "2019-12-01",
    ),
    "year, month, day": (
        "day,month,year,a\n28,2,2020,3\n29,2,2020,0\n1,3,2020,5\n",
        {"a": AB["a"]},
        "2020-02-28",
    ),
    "year and month, no header": (
        "2019 11 3\n2019 12 0\n2020 1 5\n2020 2 1\n2020 3 2\n",
        {"counts": YEAR[:5]},
        "2019-11-01",
    ),
    "date and hour": (
        "date,hour,a\n2020-01-01,23,3\n2020-01-02,0,0\n2020-01-02,1,5\n",
        {"a": AB["a"]},
        "2020-01-01T23:00",
    ),
    "season and week": (
        "season,week,a\n2018/19,51,3\n2018/19,52,0\n2018/19,1,5\n",
        {"a": AB["a"]},
        "2018-W51",
    ),
    "weeks with no year": ("week,a\n51,3\n52,0\n1,5\n3,1\n", {"a": [3, 0, 5, N, 1]}, "51"),
    "years in columns": ("region,2001,2002,2003\na,3,0,5\nb,1,2,0\nTotal,4,2,5\n", AB, "2001"),
    "two years in columns": ("Gebiet;2001;2002\na;3;0\nb;1;2\n", {"a": [3, 0], "b": [1, 2]}, "2001"),
    "dates across, one series": ("2020-01,2020-02,2020-03\n3,0,5\n", ONE, JAN),
    "named rows, no header": ("a,3,0,5\nb,1,2,0\n", AB, "0"),
    "numbered periods in columns": ("id,t1,t2,t3\na,3,0,5\nb,1,2,0\n", AB, "1"),
    "codes in rows": (
        "id,2020-01,2020-02,2020-03\n007,3,0,5\n012,1,2,0\n",
        {"007": AB["a"], "012": AB["b"]},
        JAN,
    ),
    "years over months": (",2019,,2020\n,Nov,Dec,Jan\na,3,0,5\nb,1,2,0\n", AB, "2019-11-01"),
    "Johns Hopkins": (
        "Province/State,Country/Region,Lat,Long,1/30/20,1/31/20,2/1/20\n"
        ',"Korea, South",35.9,127.766,3,0,5\nX,Land,1.5,2.5,1,2,0\nY,Land,,,0,0,1\n,Chad,1,2,0,1,0\n',
        {"Korea, South": AB["a"], "X / Land": AB["b"], "Y / Land": [0, 0, 1], "Chad": [0, 1, 0]},
        "2020-01-30",
    ),
    "Eurostat bulk": (
        "freq,geo\\TIME_PERIOD\t2020-W03 \t2020-W02 \t2020-W01 \nW,AT\t5 p\t0 \t3 \nW,BE\t0 p\t2 \t1 \n",
        {"W,AT": AB["a"], "W,BE": AB["b"]},
        "2020-W01",
    ),
    "Eurostat sheet": (
        "TIME,2020M01,,2020M02,,2020M03,\nGEO (Labels),,,,,,\na,3,,0,,5,p\nb,1,e,2,,0,\n",
        AB,
        JAN,
    ),
    "Eurostat long": (
        "DATAFLOW,LAST UPDATE,freq,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
        + "".join(
            f"E:X(1.0),12/03/24 23:00:00,A,{g},{2001 + t},{AB[g][t]},{'p' * (t > 1)}\n"
            for g in AB
            for t in range(3)
        ),
        AB,
        "2001",
    ),
    "World Bank": (
        '"Data Source","WDI",\n\n"Last Updated Date","2024-03-28",\n\n'
        '"Country Name","Country Code","2001","2002","2003",\n'
        '"a","AAA","3","0","5",\n"b","BBB","1","2","0",\n',
        AB,
        "2001",
    ),
    "ECDC daily": (
        "dateRep,day,month,year,cases,countriesAndTerritories,geoId,popData2019,continentExp,rate_14_day\n"
        + "".join(
            f"{13 + t}/12/2020,{13 + t},12,2020,{AB[g][t]},{g},{code},{people},Africa,{t}.25\n"
            for g, code, people in (("a", "NA", 2500000), ("b", "TD", 900000))
            for t in (2, 1, 0)
        ),
        AB,
        "2020-12-13",
    ),
    "ECDC weekly": (
        "country,country_code,population,indicator,weekly_count,year_week\n"
        + "".join(
            f"{g},{g}x,{ord(g)}000,cases,{AB[g][t]},{w}\n"
            for g in AB
            for t, w in enumerate(["2020-52", "2020-53", "2021-01"])
        ),
        AB,
        "2020-W52",
    ),
    "UKHSA": (
        "theme,geography,geography_code,year,month,epiweek,date,metric_value,in_delay\n"
        + "".join(
            f"flu,{g},E{ord(g)},2020,1,{2 + t},2020-01-{6 + 7 * t:02},{AB[g][t]}.0,{t > 1}\n"
            for g in AB
            for t in range(3)
        ),
        AB,
        "2020-01-06",
    ),
    "CDC WONDER": (
        '"Notes"\t"Year"\t"Year Code"\tDeaths\tCrude Rate\n'
        '\t"2001"\t"2001"\t3\t0.5\n\t"2002"\t"2002"\t0\tUnreliable\n'
        '\t"2003"\t"2003"\t5\t1.5\n"Total"\t\t\t8\t0.7\n"---"\n"Dataset: Deaths, 1999-2020"\n',
        {"Deaths": AB["a"]},
        "2001",
    ),
    "long, numeric key": (
        "date,store,sales\n2020-01,1,3\n2020-01,2,1\n2020-02,1,0\n2020-02,2,2\n",
        {"1": [3, 0], "2": [1, 2]},
        JAN,
    ),
    "long, absent row": ("t,who,n\n1,a,3\n2,a,0\n3,a,5\n1,b,1\n3,b,0\n", {"a": AB["a"], "b": [1, N, 0]}, "1"),
    "long, two values": (
        "year,place,in,out\n2001,a,3,1\n2002,a,0,2\n2001,b,4,5\n2002,b,6,0\n",
        {"a / in": [3, 0], "a / out": [1, 2], "b / in": [4, 6], "b / out": [5, 0]},
        "2001",
    ),
    "long, no time": ("series,n\na,3\nb,1\na,0\nb,2\na,5\nb,0\n", AB, "0"),
    "counts named like times": (
        "date,day,night,ID,T\n2020-01,3,1,0,4\n2020-02,0,2,2,0\n2020-03,5,0,0,0\n",
        {"day": AB["a"], "night": AB["b"], "ID": [0, 2, 0], "T": [4, 0, 0]},
        JAN,
    ),
    "counts near 2000": (
        "a,b\n2003,1\n1998,2\n2011,0\n1987,4\n",
        {"a": [2003, 1998, 2011, 1987], "b": [1, 2, 0, 4]},
        "0",
    ),
    "first row near 2000": (
        "2001,2002\n1998,2010\n2011,1990\n",
        {"V1": [2001, 1998, 2011], "V2": [2002, 2010, 1990]},
        "0",
    ),
    "state codes": (
        "month,ID,MO,NO\n2020-01,3,4,9\n2020-02,1,2,3\n2020-03,5,6,7\n",
        {"ID": [3, 1, 5], "MO": [4, 2, 6], "NO": [9, 3, 7]},
        JAN,
    ),
    "one column named x": ("x\n3\n0\n5\n", {"x": AB["a"]}, "0"),
    "one column named day": ("day\n3\n0\n5\n", {"day": AB["a"]}, "0"),
    "rows numbered under #": ("#,a,b\n1,3,1\n2,0,2\n3,5,0\n", AB, "1"),
    "series named like notes": (
        "id,2001,2002,2003\n#1,3,0,5\n*b,1,2,0\n",
        {"#1": AB["a"], "*b": AB["b"]},
        "2001",
    ),
    "provisional year": ("year,a,b\n2001,3,1\n2002,0,2\n2003*,5,0\n\n* provisional\n", AB, "2001"),
    "provisional year across": ("x,2001,2002,2003 [p]\na,3,0,5\nb,1,2,0\n", AB, "2001"),
    "a rate among the rows": ("x,2001,2002,2003\na,3,0,5\nRate,0.5,0,1\nb,1,2,0\n", AB, "2001"),
    "a rate in the long column": (
        "year,metric,value\n2001,n,3\n2001,rollingMean,1.5\n2002,n,0\n2002,rollingMean,2\n",
        {"n": [3, 0]},
        "2001",
    ),
    "stamped rows": (
        "last_update,day,k,n\n"
        + "".join(
            f"2021-05-0{1 + t + 3 * (g == 'b')},2020-01-0{t + 1},{g},{AB[g][t]}\n"
            for g in AB
            for t in range(3)
        ),
        AB,
        JAN,
    ),
    "weeks counted on": ("year,week,a\n2020,104,3\n2021,105,0\n2021,106,5\n", {"a": AB["a"]}, "104"),
    "WHO FluNet": (
        "COUNTRY,ISO_YEAR,ISO_WEEK,INF_A,ISOYW,DECIMALS\n"
        + "".join(f"{g},2020,{t + 1},{AB[g][t]},20200{t + 1},0\n" for g in AB for t in range(3)),
        AB,
        "2020-W01",
    ),
    "GENESIS": (
        "Tabelle 1\n;;Geschlecht;;\n;;a;b;Insgesamt\n;;Anzahl;Anzahl;Anzahl\n2020;Januar;3;1;4\n2020;Februar;0;2;2\n"
        "2020;März;5;0;5\n2020;April;1;1;2\n______\n© Amt, 2024\n",
        {"a": [3, 0, 5, 1], "b": [1, 2, 0, 1]},
        JAN,
    ),
    "dates after many numbers": (
        "UID,FIPS,Admin2,Lat,Long_,Population,1/22/20,1/23/20\n801,1,a,32.5,-86.6,558,3,0\n803,3,b,30.7,-87.7,22,1,2\n",
        {"a": [3, 0], "b": [1, 2]},
        "2020-01-22",
    ),
    "years, no header": ("1900 3\n1901 0\n1902 5\n", ONE, "1900"),
    "date and clock, no header": (
        "2020-01-01 23:00 3\n2020-01-02 00:00 0\n2020-01-02 01:00 5\n",
        ONE,
        "2020-01-01T23:00",
    ),
    "numbered series, no time": ("id,n\n1,3\n1,0\n1,5\n2,1\n2,2\n2,0\n", {"1": AB["a"], "2": AB["b"]}, "0"),
    "numbered footnotes": (
        "year,a\n2001,3\n2002,0\n2003,5\n\n1,Provisional figures\n",
        {"a": AB["a"]},
        "2001",
    ),
    "a title over a column named count": (
        "Cases,England\nmonth,count\n2020-01,3\n2020-02,0\n2020-03,5\n",
        {"count": AB["a"]},
        JAN,
    ),
    "one name among codes": (
        "x,2001,2002,2003\n2A,3,0,5\n01,1,2,0\n02,0,0,1\n",
        {"2A": AB["a"], "01": AB["b"], "02": [0, 0, 1]},
        "2001",
    ),
    "month and day, no year": ("Month,Day,a\n2,27,3\n2,28,0\n3,1,5\n", {"a": AB["a"]}, "58"),
    "months in another language": (
        "År;Jan;Feb;Mars;Apr;Maj;Juni;Juli;Aug;Sep;Okt;Nov;Dec\n"
        + f"2020;{cells(YEAR, ';')}\n2021;{cells(YEAR, ';')}\n",
        {"counts": YEAR * 2},
        JAN,
    ),
    "summaries in another language": (
        "rok,a,b,c\n2001,3,1,9\n2002,0,2,4\n2003,5,0,2\nRazem,8,3,15\nŚrednia,2.7,1,5\nNajwięcej,5,2,9\n",
        {**AB, "c": [9, 4, 2]},
        "2001",
    ),
    "summaries under years with no name": (
        f",{cells(MONTHS)}\n2020,{cells(YEAR)}\n2021,{cells(YEAR[::-1])}\nHögst,{cells(map(max, YEAR, YEAR[::-1]))}\n",
        {"counts": YEAR + YEAR[::-1]},
        JAN,
    ),
    "names given once": ("site,year,n\na,2001,3\n,2002,0\n,2003,5\nb,2001,1\n,2002,2\n,2003,0\n", AB, "2001"),
    "dates given once": ("month,site,n\n2020-01,a,3\n,b,1\n2020-02,a,0\n,b,2\n2020-03,a,5\n,b,0\n", AB, JAN),
    "blocks of rows": (
        "year,n,\na,,\n2001,3,\n2002,0,\n2003,5,\nb,,\n2001,1,\n2002,2,\n2003,0,\n",
        AB,
        "2001",
    ),
    "numbered products": ("sku,1,2,3\n1,3,0,5\n2,1,2,0\n", {"1": AB["a"], "2": AB["b"]}, "1"),
    "years with a word": (
        "年,月,件数\n2019年,11月,3\n2019年,12月,0\n2020年,1月,5\n",
        {"件数": AB["a"]},
        "2019-11-01",
    ),
    "Polish months": (
        "rok,miesiąc,n\n"
        + "".join(f"{y},{m},{n}\n" for y in (2020, 2021) for m, n in zip(POLISH.split(), YEAR, strict=True)),
        {"n": YEAR * 2},
        JAN,
    ),
    "year.month": ("t,n\n" + "".join(f"2020.{m + 1},{n}\n" for m, n in enumerate(YEAR)), {"n": YEAR}, JAN),
    "ranges of dates": (
        "Week,a\n13/01/2020 - 19/01/2020,3\n20/01/2020 - 26/01/2020,0\n",
        {"a": [3, 0]},
        "2020-01-13",
    ),
    "the weekday beside the date": (
        "date,wd,n\n" + "".join(f"2020-01-{day + 6:02},{day % 7},{n}\n" for day, n in enumerate(YEAR)),
        {"n": YEAR},
        "2020-01-06",
    ),
    "a count after the seconds": (
        "time,a\n2020-01-01 00:00:00,3\n2020-01-01 00:01:00,0\n",
        {"a": [3, 0]},
        JAN,
    ),
    "only incidence": ("month,incidence\n2020-01,3\n2020-02,0\n2020-03,5\n", {"incidence": AB["a"]}, JAN),
    "only total": ("month,Total\n2020-01,3\n2020-02,0\n2020-03,5\n", {"Total": AB["a"]}, JAN),
    "total of something else": (
        "t,a,b,total\n1,3,1,9\n2,0,2,7\n3,5,0,8\n",
        {**AB, "total": [9, 7, 8]},
        "1",
    ),
}


@pytest.mark.parametrize(("text", "expected", "start"), LAYOUTS.values(), ids=LAYOUTS)
def test_layout_reads_with_no_options(read_text, text, expected, start):
    counts = read_text(text)
    assert counts.series.values.tolist() == list(expected)
    np.testing.assert_array_equal(counts.values, list(expected.values()))
    assert time_text(counts.time.values[0]) == start
    assert (counts.name, counts.dims, counts.dtype) == ("counts", ("series", "time"), np.float64)
    assert as_counts(counts).identical(counts)
