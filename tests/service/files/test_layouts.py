"""Every layout, with samples worked out by hand. `|` ends a line."""

import pytest

from tests.service.files.uploads import imported, notation

STATUS = [
    ("Hours,Status|10,F|20,S", "10 20+"),
    ("Months,Censor|10,F|20,C", "10 20+"),
    ("time,event|10,1|20,0", "10 20+"),
    ("time,status|10,1.0|20,0.0", "10 20+"),
    ("time,failed|10,yes|20,No", "10 20+"),
    ("time,Failed?|10,T|20,F", "10 20+"),
    ("time,Failed|10,x|20,", "10 20+"),
    ("time,censored|10,0|20,1", "10 20+"),
    ("time,Suspended|10,FALSE|20,TRUE", "10 20+"),
    ("time,Suspension|10,N|20,Y", "10 20+"),
    ("duration,is_right_censored|10,0|20,1", "10 20+"),
    ("time,Not failed|10,0|20,1", "10 20+"),
    ("time,uncensored|10,1|20,0", "10 20+"),
    ("time,Still running|10,no|20,yes", "10 20+"),
    ("time,In service|10,0|20,1", "10 20+"),
    ("time,Failure status|10,1|20,0", "10 20+"),
    ("time,Status (0=failed)|10,0|20,1", "10 20+"),
    ("time;Censor (1 = suspended, 2 = failed)|10;2|20;1", "10 20+"),
    ("time;Status (failed=0, running=1)|10;0|20;1", "10 20+"),
    ("time,Censored|10,Failed|20,Censored", "10 20+"),
    ("time,failed,censored|10,1,0|20,0,1", "10 20+"),
    ("Hours,F/S|10,F|20,S", "10 20+"),
    ("Hours,State,Failed|10,TX,Y|20,NY,N", "10 20+"),
    ("Hours,Result|10,Failed.|20,still running|30,FAIL|40,OK", "10 20+ 30 40+"),
    ("Hours,Status|10,S|20,S", "10+ 20+"),
    ("Hours,Type|10,Left|20,Right|30,Exact", "0..10 20+ 30"),
    ("Betriebsstunden;Zustand;Anzahl|10;ausgefallen;2|20;läuft;3", "2*10 3*20+"),
    ("Durée (h);État|10;en panne|20;en service", "10 20+"),
    ("Horas;Estado|10;Falla|20;Suspendido", "10 20+"),
    ("Horas;Falla|10;S|20;N", "10 20+"),
    ("时间,状态|10,失效|20,正常", "10 20+"),
    ("TimeToFailure,IsCensored|10,0|20,1", "10 20+"),
    ("Time to failure,Status|10,F|20,S", "10 20+"),
    ("Time in service,Status|10,F|20,S", "10 20+"),
    ("Hours since install,Status|10,F|20,S", "10 20+"),
    ("Running hours,Failed|10,1|20,0", "10 20+"),
    ("Time (min),Status|10,F|20,S", "10 20+"),
    ("Left bearing hours,Status|10,F|20,S", "10 20+"),
    ("Failure or suspension time,Status|10,F|20,S", "10 20+"),
    ("Cycle count,Status|10,F|20,S", "10 20+"),
    ("Zyklenzahl,Failed|10,1|20,0", "10 20+"),
    ("Hours,Repair time,Temperature,Status|10,3,85,F|20,4,85,S", "10 20+"),
    ("No.,Hours,Status|1,10,F|2,20,S|3,30,F", "10 20+ 30"),
    ("Unit,Hours,Status|1,10,F|2,20,S", "10 20+"),
    ("Hours,Status,Qty|10,F,2|20,S,30", "2*10 30*20+"),
    ("time,status,n|10,1,2|20,0,30", "2*10 30*20+"),
    ("Hours,Status,No. of pumps|10,F,2|20,S,30", "2*10 30*20+"),
    ("Number in State,State F or S,State End Time,Subset ID|2,F,10,|3,S,20,", "2*10 3*20+"),
    ("Age at entry,Age,Failed|2,10,1|,20,0", "2@10 20+"),
    ("Hours,Failure date|10,2024-01-05|20,", "10 20+"),
    ("Serial,Hours at failure,Current hours|A,10,50|B,,20", "10 20+"),
    ("Hours,Failed (Y/N)|10,Y|20,N", "10 20+"),
    ("Hours,Censored (1=yes; 0=no)|10,0|20,1", "10 20+"),
    ("C1\tC2-T|10\tF|20\tC", "10 20+"),
    ("10,F|20,S", "10 20+"),
    ("A,10,failed|B,20,running", "10 20+"),
    ("Hours,Status|10,F|20+,S", "10 20+"),
    ("Hours,Frequency (Hz),Status|10,50,F|20,60,S", "10 20+"),
    ("Load (lb),Flow (L/min),Min RH,Max RH,Hours,Status|5,2,1,90,10,F|5,3,2,80,20,S", "10 20+"),
    ("Number in Group,State F/S,Time to State|2,F,10|30,S,20", "2*10 30*20+"),
    ("Hours,Date,Time,Status|10,2024-01-01,14:30,F|20,2024-01-02,08:15,S", "10 20+"),
    ("Time to,Failed|failure,(1=yes)|10,1|20,0", "10 20+"),
    ("Time,Censor|(h),(0 = failed)|10,0|20,1", "10 20+"),
    ("Operator,Ann|Hours,Status|10,F|20,S", "10 20+"),
    ('Unit,Hours,Status|="01",="10",F|="02",="20",S', "10 20+"),
    ("Run time,Status|PT10H30M,F|P1DT2H,S|1d 6h,F|2h 15m,F", "10.5 26+ 30 2.25"),
    ("Age,Status|2 days,F|1 days 06:00:00,S", "48 30+"),
    ("Time (mm:ss),Status|15:00,F|1:30:00,S", "0.25 1.5+"),
    ("Installed,Failed,Operating hours|2024-01-01,2024-01-11,10|2024-01-01,,20", "10 20+"),
    ("Installed,Failed,Hours|2024-01-01,2024-01-11,100|2024-01-01,2024-01-21,300", "100 300"),
    ("Installed,Failed,Wrench hours,Month|2024-01-01,2024-01-11,4,1|2024-01-01,2024-02-10,3,2", "10 40"),
]
LISTS = [
    ("10|20|30", "10 20 30"),
    ("10", "10"),
    ("Sample|10|20", "10 20"),
    ("Hours|10|20+|>30|<5", "10 20+ 30+ 0..5"),
    ("10, 20+, 30", "10 20+ 30"),
    ("10 20+ 30 45", "10 20+ 30 45"),
    ("10,5; 20,25+; 30", "10.5 20.25+ 30"),
    ("10,5 20,25+ 30", "10.5 20.25+ 30"),
    ("100,200,300", "100 200 300"),
    ("Cycles to failure|10 21 33 45|52 60+", "10 21 33 45 52 60+"),
    ("10+, 21,|33, 45+", "10+ 21 33 45+"),
    ("10 +|20|35 +", "10+ 20 35+"),
    ("10 h|20 h+|35 hrs", "10 20+ 35"),
    ("Test of 12 pumps|Hours|10|20", "10 20"),
    ("Hours|10,5|20|30,25", "10.5 20 30.25"),
    ("1,250.5|980.25|2,100.0+", "1250.5 980.25 2100+"),
    ("[10, 20, 35]", "10 20 35"),
    ("10, 20, 35,|40, 55", "10 20 35 40 55"),
    ("Suspensions|10|20", "10+ 20+"),
    ("Failures: 10, 25|Suspensions: 30, 31, 32", "10 25 30+ 31+ 32+"),
    ("Hours,10,20,35|Status,F,S,F", "10 20+ 35"),
]
BOUNDS = [
    ("Lower,Upper|,10|10,20|20,20|30,", "0..10 10..20 20 30+"),
    ("Start\tEnd\tFrequency|*\t10\t2|10\t20\t3|20\t*\t40", "2*0..10 3*10..20 40*20+"),
    ("left,right|0,10|20,Inf", "0..10 20+"),
    ("Months,Count|0-6,2|6 to 12,3|12+,40", "2*0..6 3*6..12 40*12+"),
    ("Last good,First failed|5,10|20,", "5..10 20+"),
    ("L,R|5,10|20,NA", "5..10 20+"),
    ("l,u|0,10|20,Inf|30,Inf", "0..10 20+ 30+"),
    ("Hours (min),Hours (max)|5,10|20,", "5..10 20+"),
    ("Seal life lower,Seal life upper|5,10|20,", "5..10 20+"),
    ("From (h),To (h),Count|0,10,2|10,,3", "2*0..10 3*10+"),
    ("Last Inspected,State F or S,State End Time|5,F,10|20,S,20|,F,30|0,F,7|3,S,9", "5..10 20+ 30 0..7 9+"),
    ("Lower,Upper,Censoring|10,10,Left|20,20,Right|5,8,Interval|9,,Failed", "0..10 20+ 5..8 9"),
    ("time,event,time_lower,time_upper|10,1,5,10|20,0,20,", "5..10 20+"),
    ("From,To,Failed,Suspended|0,10,2,0|10,20,3,5", "2*0..10 3*10..20 5*20+"),
]
SIDES = [
    ("Failures,Suspensions|10,30|20,", "10 20 30+"),
    ("Survivors,Failed|30,10|40,", "10 30+ 40+"),
    ("Failure times,Suspension times|10,|20,", "10 20"),
    ("Unit,Time failed,Time censored|A,10,|B,,30", "10 30+"),
    ("Failures,Qty,Suspensions,Qty|10,2,30,5|20,1,,", "2*10 20 5*30+"),
    ("Failures   Suspensions|     10            30|                   40", "10 30+ 40+"),
    ("Failed,Suspended|Time,Time|10,30|20,", "10 20 30+"),
    ("Hours,Failures,Suspensions|10,2,0|20,1,5|30,,4", "2*10 20 5*20+ 4*30+"),
    ("Week,Number failed,Number removed|1,1,0|2,0,1|3,1,1", "1 2+ 3 3+"),
    ("Hours,Seals failed,Seals suspended|10,2,0|20,1,5", "2*10 20 5*20+"),
    ("Time,At risk,Failed,Censored|10,20,2,1|20,17,3,4", "2*10 10+ 3*20 14*20+"),
    ("Number failed,Time to failure|3,12|2,45", "3*12 2*45"),
    ("Failure no,Hours|1,12|2,45|3,110", "12 45 110"),
    ("Failure number,Cumulative hours|1,12|2,45|3,110", "12 45 110"),
    ("Hours,Cumulative failures|10,2|20,5", "2*10 3*20"),
    ("Hours A,Status A,Hours B,Status B|10,F,30,S|20,S,,", "10 20+ 30+"),
    ("Design A,,Design B,|Hours,Status,Hours,Status|10,F,30,S|20,S,40,F", "10 20+ 30+ 40"),
    ("Hours,Status,Number|10,F,1|20,S,30|35,F,2", "10 30*20+ 2*35"),
    ("Hours,Status,Load (N)|10,F,812|10,F,790|20,F,640|20,F,655|30,S,400", "10 10 20 20 30+"),
    ("Serial,Hours,Status,Position|A,10,F,1|B,20,S,2|C,30,F,1", "10 20+ 30"),
    ("Hours,Status,PM interval|10,F,Week|20,S,Month", "10 20+"),
    ("Hours -40,Failed -40,hours +40,failed +40|10,1,30,0|20,0,40,1", "10 20+ 30+ 40"),
    ("TTF,TTS|10,30|20,40", "10 20 30+ 40+"),
    ("Time,Status,Removed|10,F,0|20,F,3", "10-0 20-3"),
    ("Time,Removals|10,0|20,2", "10-0 20-2"),
    ("i,x,R|1,10,0|2,20,2|3,25,1", "10-0 20-2 25-1"),
    ("Failure time,Units withdrawn|20,1|10,0", "10-0 20-1"),
]
MODES = [
    ("Hours,Failure mode|10,Wear|20,Suspended|30,Seal leak", {}, "10 20+ 30"),
    ("Hours,Cause|10,Wear|20,|30,none", {}, "10 20+ 30+"),
    ("Hours,Failure code|10,BRG|20,Not failed", {}, "10 20+"),
    ("Hours,Mode|10,Wear|20,Suspended|30,Leak", {"failure_modes": "leak"}, "10+ 20+ 30"),
    ("Hours,Mode|10,Wear|20,Crack|30,Leak", {"failure_modes": "Leak, Wear"}, "10 20+ 30"),
    ('Hours,Mode|10,"Seal, inner"|20,Seal|30,Leak', {"failure_modes": ["Seal, inner", "leak"]}, "10 20+ 30"),
    ("Hours,Status,Mode|10,F,Wear|20,S,Wear|30,F,Leak", {"failure_modes": "wear"}, "10 20+ 30+"),
    ("Lower,Upper,Mode|5,10,Wear|7,12,Leak|30,,", {"failure_modes": "wear"}, "5..10 7+ 30+"),
]
END = {"as_of": "2024-03-01"}
DATES = [
    ("Installed,Failed|2024-01-01,2024-01-31|2024-02-01,", END, "30 29+"),
    ("Installed,Failed|2024-01-01,|2024-02-01,", END, "60+ 29+"),
    ("Install date;Failure date|01.01.2024;31.01.2024|01.02.2024;still running", END, "30 29+"),
    ("In-service date,Date of failure|1/1/2024,1/31/2024|2/1/2024,-", END, "30 29+"),
    ("Start date,Failure date|1-Jan-24,31-Jan-24|1-Feb-24,N/A", END, "30 29+"),
    ('Commissioned,Failed on|"January 1st, 2024","Jan 31, 2024"|1 février 2024,', END, "30 29+"),
    ("INSTALLDATE,FAILDATE|20240101,20240131|20240201,", END, "30 29+"),
    ("Installed,Failed|45292,45322|45323,", END, "30 29+"),
    (
        "Installed,Failed|2024-01-01T06:00Z,2024-01-02T19:00+01:00|2024-01-01 12:00 AM,2024-01-01 6:00 PM",
        {},
        "1.5 0.75",
    ),
    ("Installed,Failed|01/02/2024,01/03/2024", {"date_order": "dmy"}, "29"),
    ("Installed,Failed|01/02/2024,01/03/2024", {"date_order": "mdy"}, "1"),
    ("Start,End,Status|2024-01-01,2024-01-31,F|2024-02-01,2024-02-11,S|2024-02-01,,S", END, "30 10+ 29+"),
    ("Installed,Failure date,Retired|2024-01-01,2024-01-31,|2024-02-01,,2024-02-11", {}, "30 10+"),
    ("Installed,Failed|Jan 2024,2024-03|02/2024,", END, "60 29+"),
    ("Installed,Failed,Mode|2024-01-01,2024-01-31,Wear|2024-01-01,2024-01-11,Suspended", {}, "30 10+"),
    ("Shipped,Qty,1,2|2024-01,100,1,3|2024-02,50,2,0", END, "0..1 3*1..2 2*0..1 96*2+ 48*1+"),
    ("Installed,Failed|01-JAN-24 06.00.00.000000 AM,02-JAN-24 06.00.00.000000 PM", {}, "1.5"),
    ("Installed,Failed|01JAN2024:06:00:00,02JAN2024:18:00:00", {}, "1.5"),
    ("Installed,Failed|1/13/2024 6:00 AM EST,1/14/2024 6:00 PM EST", {}, "1.5"),
    ("Installed,Failed|Jan-24,Mar-24", {}, "60"),
    ("Installed,Failed|24-Jan-01,24-Jan-31", {"date_order": "ymd"}, "30"),
    ("Installed,Failed,Contract end date|2024-01-01,2024-01-31,2024-02-01|2024-02-01,,2024-02-02", END, "30 29+"),
    (
        "Installed,Removed,Reason|2024-01-01,2024-01-31,Failure|2024-01-01,2024-01-11,Scheduled|2024-02-01,,",
        END | {"failed_value": "failure"},
        "30 10+ 29+",
    ),
    ("Built,Installed,Failed|2023-01-01,2024-01-01,2024-01-31", {}, "30"),
    ("Installed,Entry date,Failed|2024-01-01,2024-01-11,2024-01-31|2024-02-01,2024-01-11,", END, "10@30 29+"),
    (
        "Installed,Failed,Cause|2024-01-01,2024-01-31,Wear|2024-01-01,2024-01-11,Leak",
        {"failure_modes": "wear"},
        "30 10+",
    ),
]
LOTS = "0..1 3*1..2 2*0..1 96*2+ 48*1+"
CHARTS = [
    ("Shipped,Quantity,2024-12,2025-01|2024-11,100,1,3|2024-12,50,,2", LOTS),
    ("Month,Units sold,Dec,Jan|Nov,100,1,3|Dec,50,-,2", LOTS),
    ("Quantity In-Service,Date In-Service,Dec-24,Jan-25,Total|100,Nov-24,1,3,4|50,Dec-24,0,2,2|Total,,1,5,6", LOTS),
    ("Warranty returns|,,Returns|Ship month,Shipped,Dec 2024,Jan 2025|Nov 2024,100,1,3|Dec 2024,50,,2", LOTS),
    ("Ship date,Qty,12/1/2024,1/1/2025|11/1/2024,100,1,3|12/1/2024,50,,2", LOTS),
    ("Ship date,Qty,2024-12-31,2025-01-31|2024-11-30,100,1,3|2024-12-31,50,,2", LOTS),
    ("Ship date,Qty,2024-12-09,2024-12-16|2024-12-02,100,1,3|2024-12-09,50,,2", LOTS),
    ("Quarter,Qty,Q4 2024,Q1 2025|Q3 2024,100,1,3|Q4 2024,50,,2", LOTS),
    ("Month,Qty,Returns 2024-12,Returns 2025-01|2024-11,100,1,3|2024-12,50,,2", LOTS),
    ("Shipped,Quantity,2025-01,2024-12|2024-11,100,3,1|2024-12,50,2,", LOTS),
    ("Month,Units sold,Jan,Dec|Dec,50,2,|Nov,100,3,1", "2*0..1 0..1 3*1..2 48*1+ 96*2+"),
    ("2025-01,2024-12,Quantity,Shipped|3,1,100,2024-11|2,,50,2024-12", LOTS),
    ("Lot,Shipped,Month 2,Month 1|2024-11,100,3,1|2024-12,50,,2", LOTS),
    ("Ship,Month1,Month2|100,1,3|50,*,2", LOTS),
    ("Lot,Shipped,Month 1,Month 2|2024-11,100,1,3|2024-12,50,,2", LOTS),
    ("Shipped,Qty,2025-02|2025-01,100,1", "0..1 99*1+"),
    ("Period,Shipped,2,3|1,100,1,3|2,50,,2", LOTS),
    ("Lot,Shipped,Month 1,Month 2|2024-11,100,1,3|2024-12,50,2,", LOTS),
    ("Lot,Shipped,1,2|A,100,1,3|B,50,2,", LOTS),
    ("Shipped,Qty,2025-02,2025-03,2025-04|2025-01,100,1,,|2025-03,50,,,2", "0..1 2*0..1 99*3+ 48*1+"),
]


@pytest.mark.parametrize(("text", "expected"), STATUS + LISTS + BOUNDS + SIDES + CHARTS)
def test_a_layout_is_read_without_options(client, text, expected):
    assert notation(imported(client, text.replace("|", "\n"))) == expected


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("Hours,Mode|10,Wear|20,Suspended|30,Leak|40,wear", {}, ["Wear", None, "Leak", "Wear"]),
        ("Hours,Mode|10,Wear|20,Suspended|30,Leak", {"failure_modes": "leak"}, [None, None, "Leak"]),
        ("Hours,Status,Cause|10,F,Wear|20,S,Wear|30,F,|40,F,Unknown", {}, ["Wear", None, None, None]),
        ("Hours,Status,Cause|10,F,Wear|20,S,", {"mode_column": "none"}, None),
        (f"Hours,Status,Cause|10,F,{'very ' * 40}worn|20,S,", {}, None),
        ("Hours,Failures,Suspensions,Mode|10,2,3,Wear|20,4,0,Leak", {}, ["Wear", None, "Leak"]),
        ("Failures,Suspensions,Mode|10,30,Wear|20,,Leak", {}, ["Wear", "Leak", None]),
    ],
)
def test_the_causes_of_the_failures_come_back_as_modes(client, text, options, expected):
    assert imported(client, text.replace("|", "\n"), **options)["sample"].get("modes") == expected


@pytest.mark.parametrize(("text", "options", "expected"), MODES + DATES)
def test_modes_and_dates(client, text, options, expected):
    assert notation(imported(client, text.replace("|", "\n"), **options)) == expected


@pytest.mark.parametrize(
    ("failures", "suspensions", "expected"),
    [
        ("10\n20", "30\n40", "10 20 30+ 40+"),
        ("Hours,Count\n10,2", "Hours\n30", "2*10 30+"),
        ("Failures\n10", "Suspensions\n30", "10 30+"),
        ("Hours\n10,5", "Hours\n1.250", "10.5 1250+"),
    ],
)
def test_suspensions_may_be_a_second_file(client, failures, suspensions, expected):
    answer = imported(client, failures, suspensions)
    assert notation(answer) == expected
    assert answer["reading"]["suspensions"]["source"] == "suspensions"


def test_columns_can_be_named_by_heading_or_number(client):
    text = "a,b,c,d\n7,10,0,2\n8,20,1,3"
    answer = imported(
        client, text, time_column=" B", status_column="3", count_column="d", id_column="a", failed_value="0"
    )
    assert (notation(answer), answer["sample"]["ids"]) == ("2*10 3*20+", ["7", "8"])
