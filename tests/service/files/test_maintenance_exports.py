"""Untidy exports of maintenance systems, read by a user who only picks among the choices of each question.

Each export is written from a simulated history, which also gives the counts that the import must find.
"""

import csv
import io
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from functools import cache
from itertools import product
from random import Random

import pytest

from tests.service.files.uploads import imported, refused, upload, xlsx

START, END = date(2022, 1, 1), date(2025, 6, 30)
MOST_ANSWERS, MOST_WARNINGS = 3, 8
PEOPLE = ["JSMITH", "AKUMAR", "MLOPEZ", "TNGUYEN", "RBAUER"]
FAULTS = ["Seal leaking", "Noisy bearing, DE side", "Tripped on overload", "No flow", "Coupling broken", "Runs hot"]
ROUTINES = ["3M lubrication", "Annual inspection", "Vibration round", "Check alignment"]


def after(day, days):
    return day + timedelta(days=days)


@dataclass
class Asset:
    number: int
    installed: date
    retired: date | None


@dataclass
class Order:
    asset: Asset
    day: date
    failed: bool
    number: int = 0
    # What is wrong with its row, if anything.
    slip: str = ""

    def name(self, spell):
        return {"blank": "", "unlisted": spell(9000 + self.number)}.get(self.slip, spell(self.asset.number))

    def later(self, days):
        """The date of a later step, which recent orders have not reached."""
        return after(self.day, days) if after(self.day, days) <= END else ""


class History(Random):
    """Assets and their orders. The rates are each asset's in a year."""

    def __init__(self, seed, assets=40, oldest=2005, failures=1.0, planned=1.2, retired=0.12, slips=()):
        super().__init__(seed)
        self.assets, self.orders = [], []
        for number in range(1, assets + 1):
            installed = self.between(date(oldest, 1, 1), date(2023, 6, 1))
            first = max(installed, START)
            asset = Asset(number, installed, self.between(after(first, 200), END) if self.random() < retired else None)
            self.assets.append(asset)
            for failed, rate in ((True, failures), (False, planned)):
                day = first
                while rate and (day := after(day, 1 + int(self.expovariate(rate / 365)))) < (asset.retired or END):
                    self.orders.append(Order(asset, day, failed))
        self.orders.sort(key=lambda each: each.day)
        for number, order in enumerate(self.orders):
            order.number = number
        for slip, order in zip(slips, self.sample(self.orders[5:-5], len(slips)), strict=True):
            order.slip = slip

    def between(self, first, last):
        return after(first, self.randrange((last - first).days))

    def one(self, choices):
        return self.choice(choices.split("|"))

    def cost(self, gaps=0.2, most=4000):
        return "" if self.random() < gaps else round(self.uniform(0.01, 1) * most, 2)

    def moment(self, day):
        return day and datetime(day.year, day.month, day.day, self.randrange(6, 22), self.randrange(60))

    def clock(self):
        return f"{self.moment(START):%H:%M:%S}"

    def text(self, order):
        return self.choice(FAULTS if order.failed else ROUTINES) + self.one(f"|| - see WO {self.randrange(9999)}")

    def truth(self, registered=True, dated=True):
        """The counts as a function of the log's first date, which is that of its first row unless the user gives it."""
        good = [each for each in self.orders if not each.slip]
        named = {each.asset.number for each in good}
        assets = [each for each in self.assets if registered or each.number in named]

        def counts(start):
            start, end = start or good[0].day, good[-1].day
            spans = [(max(each.installed, start) if dated else start, min(each.retired or end, end)) for each in assets]
            return {
                "units": len(assets),
                "failures": sum(each.failed for each in good),
                "in_service": sum(not each.retired or each.retired > end for each in assets),
                "total_time": sum(
                    (last - (each.installed if dated else start)).days
                    for each, (_, last) in zip(assets, spans, strict=True)
                ),
                "watched": sum((last - first).days for first, last in spans),
            }

        return counts


@dataclass
class Export:
    log: list[dict]
    register: list[dict] | None
    # The right answer to each question that may fairly be asked. To any other about a column, it is "none".
    answers: dict[str, str]
    truth: object
    dialect: dict = field(default_factory=dict)
    above: list[list] = field(default_factory=list)
    below: list[list] = field(default_factory=list)
    sheets: tuple[str, ...] = ()

    def files(self, **changes):
        tables = [[*self.above, *as_rows(self.log), *self.below], *([as_rows(self.register)] if self.register else [])]
        if self.sheets and not changes:
            return {"content": xlsx(**dict(zip(self.sheets, tables, strict=True)))}
        return dict(
            zip(("content", "assets"), (as_text(each, **self.dialect | changes) for each in tables), strict=False)
        )


def as_rows(records):
    return [list(records[0]), *(list(each.values()) for each in records)]


def as_text(rows, separator=",", encoding="utf-8", dates="%Y-%m-%d", clock=" %H:%M", comma=False, case=str):
    def spell(cell):
        if isinstance(cell, date):
            return cell.strftime(dates + clock * isinstance(cell, datetime))
        if isinstance(cell, float):
            return f"{cell:,.2f}".translate(str.maketrans(",.", ".,") if comma else {})
        return str(cell)

    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([case(spell(cell)) for cell in row] for row in rows)
    return text.getvalue().encode(encoding)


def sap_orders():
    """IW38 with IH08, whose equipment numbers keep their leading zeros."""
    h = History(1, slips=["blank", "blank", "blank", "unlisted"])
    log = [
        {
            "Order": 4000100 + o.number,
            "Order Type": "PM01" if o.failed else h.one("PM02|PM02|PM03"),
            "Notification": 10004000 + o.number if o.failed else "",
            "Priority": h.one("1|2|3" if o.failed else "3|4"),
            "Description": h.text(o),
            "Equipment": o.name(lambda n: str(10000000 + n)),
            "Description of technical object": f"Centrifugal pump {o.asset.number}",
            "Functional Loc.": f"1000-UT-{o.asset.number % 7:02}-P{o.asset.number:03}",
            "System status": h.one("TECO CNF  PRC  SETC|CLSD CNF  GMPS PRC|REL  PCNF PRC"),
            "User Status": h.one("COMP|COMP|WMAT|SCHD"),
            "Main WorkCtr": h.one("MECH|ELEC|INST"),
            "Planner group": h.one("100|110"),
            "MaintPlant": "1000",
            "MaintActivType": h.one("002|003|004"),
            "Created on": o.day,
            "Bas. start date": after(o.day, h.randrange(4)),
            "Basic fin. date": after(o.day, h.randrange(4, 15)),
            "Actual start": o.later(h.randrange(5)) if h.random() < 0.8 else "",
            "Actual finish": o.later(h.randrange(5, 20)) if h.random() < 0.8 else "",
            "Changed on": o.later(h.randrange(20, 200)),
            "Entered by": h.choice(PEOPLE),
            "Cost Center": f"000041{o.asset.number % 4}0",
            "TotalPlnndCosts": h.cost(0),
            "Total act.costs": h.cost(),
            "Currency": "EUR",
            "Maintenance Plan": "" if o.failed else 700 + o.asset.number,
            "ABC indicator": "ABC"[o.asset.number % 3],
            "Revision": h.one("|||||SD2023"),
        }
        for o in h.orders
    ]
    register = [
        {
            "Equipment": f"{10000000 + a.number:018}",
            "Description": f"Centrifugal pump {a.number}",
            "EquipCategory": "M",
            "Object type": h.one("PUMP_C|PUMP_V"),
            "Functional Loc.": f"1000-UT-{a.number % 7:02}-P{a.number:03}",
            "Manufacturer": h.one("KSB|Sulzer|Flowserve|"),
            "Model number": h.one("CPK 50|CPK 80|AHL 3"),
            "ManufSerialNumber": f"S{h.randrange(10**6)}",
            "ConstructYear": a.installed.year - 1,
            "Acquisition date": after(a.installed, -h.randrange(30, 200)),
            "AcquisitionValue": h.cost(most=40000),
            "Start-up date": a.installed,
            "System status": "INAK" if a.retired else "INST",
            "Deactivated on": a.retired or "",
            "Warranty end": after(a.installed, 730) if h.random() < 0.5 else "",
            "Changed on": h.between(date(2024, 1, 1), END),
            "Weight": h.randrange(80, 900),
        }
        for a in h.assets
    ]
    answers = {"status_column": "Order Type", "failed_value": "PM01"}
    return Export(log, register, answers, h.truth(), {"separator": "\t", "dates": "%d.%m.%Y"})


def sap_meldungen():
    """IW28 with IH08 in German, where only the breakdown flag tells a failure."""
    h = History(2, slips=["blank", "blank"])
    log = [
        {
            "Meldung": f"{10020000 + o.number:012}",
            "Meldungsart": h.one("M2|M2|M1" if o.failed else "M1|M3|M2"),
            "Meldungsdatum": o.day,
            "Meldungszeit": h.clock(),
            "Beschreibung": h.one("Lager läuft heiß|Dichtung undicht|Ölwechsel|Geräusch; prüfen"),
            "Equipment": o.name(lambda n: str(200000 + n)),
            "Techn. Platz": f"W1-H{o.asset.number % 5}-{o.asset.number:03}",
            "Priorität": h.one("1-sehr hoch|2-hoch|3-mittel|"),
            "Ausfall": "X" * o.failed,
            "Störungsbeginn": o.day if o.failed or h.random() < 0.3 else "",
            "Störungsende": o.later(h.randrange(3)) if o.failed else "",
            "Ausfalldauer": h.cost(0, 30) if o.failed else 0.0,
            "Einheit": "H",
            "Systemstatus": h.one("MMAB|MMAB MAUF|MIAR MAUF|MOFN"),
            "Anwenderstatus": h.one("ERL|OFFN|WART"),
            "Verantw.ArbPl.": h.one("SCHLOSS|ELEKTRO"),
            "Planergruppe": h.one("010|020"),
            "Auftrag": h.one(f"|{4100000 + o.number}"),
            "Gew.Beginn": after(o.day, 1),
            "Gew.Ende": after(o.day, 14),
            "Abschlußdatum": o.later(h.randrange(30)),
            "Meldender": h.choice(PEOPLE),
            "Kostenstelle": f"0000{4200 + o.asset.number % 3}",
            "Standortwerk": "0001",
        }
        for o in h.orders
    ]
    register = [
        {
            "Equipment": f"{200000 + a.number:018}",
            "Bezeichnung": f"Förderband {a.number}",
            "Objektart": h.one("BAND|ROLLE"),
            "Hersteller": h.one("Müller|Jäger & Söhne|"),
            "Baujahr": a.installed.year,
            "In Betrieb ab": a.installed,
            "Anschaffungswert": h.cost(most=90000),
            "Gültig bis": a.retired or date(9999, 12, 31),
            "Techn. Platz": f"W1-H{a.number % 5}-{a.number:03}",
            "ABC-Kennzeichen": h.one("A|B|C"),
        }
        for a in h.assets
    ]
    answers = {"status_column": "Ausfall", "failed_value": "X", "install_date_column": "In Betrieb ab"}
    answers["assets_end_date_column"] = "Gültig bis"
    dialect = {"separator": ";", "encoding": "cp1252", "dates": "%d.%m.%Y", "comma": True}
    return Export(log, register, answers, h.truth(), dialect)


def sap_notifications():
    """IW28 by itself, saved as a list with its title."""
    h = History(3, retired=0, slips=["blank"] * 4)
    log = [
        {
            "": "",
            "Notification": 10050000 + o.number,
            "Notifictn type": "M2" if o.failed else h.one("M1|M3"),
            "Notif.date": o.day,
            "Notif. Time": h.clock(),
            "Functional Loc.": f"2000-PK-L{o.asset.number % 4}",
            "Equipment": o.name(lambda n: f"{30000 + n:010}"),
            "Description": h.text(o),
            "Priority": h.one("1|2|3|4|"),
            "Malfunct.start": o.day,
            "Malfunct.end": o.later(h.randrange(3)) if o.failed else "",
            "Breakdown dur.": h.cost(0, 20) if o.failed else 0.0,
            "Unit": "H",
            "Required start": after(o.day, 1),
            "Required End": after(o.day, 8),
            "Completn date": o.later(h.randrange(40)),
            "Order": h.one(f"|{4200000 + o.number}"),
            "System status": h.one("NOCO|NOCO ORAS|NOPR ORAS|OSNO"),
            "Main WorkCtr": h.one("MECH|ELEC"),
            "Reported by": h.choice(PEOPLE),
            "Cause code": h.one("WEAR|LUBE|OPER|") if o.failed else "",
        }
        for o in h.orders
    ]
    answers = {"status_column": "Notifictn type", "failed_value": "M2"}
    above = [["07/01/2025", "", "Display Notifications: List of Notifications"], []]
    dialect = {"separator": "\t", "encoding": "utf-16", "dates": "%m/%d/%Y"}
    return Export(log, None, answers, h.truth(registered=False, dated=False), dialect, above)


def maximo_tables(h):
    log = [
        {
            "WONUM": f"WO{51000 + o.number}",
            "DESCRIPTION": h.text(o),
            "SITEID": "BEDFORD",
            "ORGID": "EAGLENA",
            "LOCATION": f"BR{400 + o.asset.number // 2}",
            "ASSETNUM": o.name(lambda n: str(11400 + n)),
            "WORKTYPE": h.one("CM|CM|EM" if o.failed else "PM|PM|PM|CAL|INSP"),
            "STATUS": h.one("CLOSE|CLOSE|CLOSE|COMP") if o.later(30) else h.one("INPRG|WAPPR|APPR"),
            "STATUSDATE": h.moment(o.later(h.randrange(10, 30)) or o.day),
            "WOPRIORITY": h.one("1|2|3|"),
            "REPORTDATE": h.moment(o.day),
            "REPORTEDBY": h.choice(PEOPLE),
            "TARGSTARTDATE": "" if o.failed else after(o.day, 14),
            "SCHEDSTART": h.moment(after(o.day, 7)) if h.random() < 0.5 else "",
            "ACTSTART": h.moment(o.later(h.randrange(1, 5))),
            "ACTFINISH": h.moment(o.later(h.randrange(5, 10))),
            "FAILDATE": h.moment(o.day) if o.failed and h.random() < 0.2 else "",
            "FAILURECODE": h.one("PUMPS|"),
            "PROBLEMCODE": h.one("LEAK|NOISE|STOPPED|") if o.failed else "",
            "ESTDUR": h.randrange(1, 9),
            "ACTLABHRS": h.cost(0.1, 16),
            "ACTLABCOST": h.cost(),
            "ACTMATCOST": h.cost(0.5),
            "DOWNTIME": h.one("0|0|1"),
            "PMNUM": "" if o.failed else f"PM{1000 + o.asset.number}",
            "GLACCOUNT": h.one("6210-300-000|6220-300-200"),
            "ISTASK": 0,
            "HISTORYFLAG": h.one("0|1|1"),
            "WOCLASS": "WORKORDER",
            "WORKORDERID": 880000 + 3 * o.number,
        }
        for o in h.orders
    ]
    register = [
        {
            "ASSETNUM": 11400 + a.number,
            "DESCRIPTION": f"Pump, {h.randrange(20, 200)} GPM",
            "SITEID": "BEDFORD",
            "LOCATION": f"BR{400 + a.number // 2}",
            "PARENT": h.one("||11300"),
            "SERIALNUM": h.one(f"|{h.randrange(10**7)}"),
            "ASSETTYPE": h.one("PRODUCTION|FACILITIES"),
            "STATUS": "DECOMMISSIONED" if a.retired else "OPERATING",
            "STATUSDATE": a.retired or after(a.installed, h.randrange(30)),
            "INSTALLDATE": a.installed,
            "WARRANTYEXPDATE": after(a.installed, 1095) if h.random() < 0.6 else "",
            "CHANGEDATE": h.moment(h.between(a.retired or date(2024, 1, 1), END)),
            "MANUFACTURER": h.one("IR|GOULDS|"),
            "PURCHASEPRICE": h.cost(most=30000),
            "TOTDOWNTIME": h.cost(0, 300),
            "YTDCOST": h.cost(0),
            "PRIORITY": h.one("1|2|3"),
            "ISRUNNING": int(not a.retired and h.random() < 0.95),
            "ASSETID": 2000 + a.number,
        }
        for a in h.assets
    ]
    return log, register


def maximo():
    """WORKORDER and ASSET, where a decommissioned asset's last date is that of its status."""
    h = History(4, slips=["blank"] * 5 + ["unlisted"])
    answers = {"status_column": "WORKTYPE", "failed_value": "CM,EM", "assets_end_date_column": "STATUSDATE"}
    answers["failure_date_column"] = "REPORTDATE"
    return Export(*maximo_tables(h), answers, h.truth(), {"dates": "%m/%d/%y", "clock": " %I:%M %p"})


def maximo_corrective():
    """Corrective orders alone, newest first, and each with its asset's date of installation joined to it."""
    h = History(5, failures=2, planned=0, retired=0, slips=["blank"] * 3)
    log, _ = maximo_tables(h)
    for row, o in zip(log, h.orders, strict=True):
        row["INSTALLDATE"] = "" if o.slip else o.asset.installed
    answers = {"failure_date_column": "REPORTDATE", "id_column": "ASSETNUM", "failed_value": "CM,EM"}
    return Export(log[::-1], None, answers, h.truth(registered=False), {"clock": "T%H:%M:%S"})


def water_mains():
    """A city's open data, in which most pipes never broke."""
    h = History(6, assets=600, oldest=1889, failures=0.12, planned=0, retired=0.03, slips=["blank", "unlisted"] * 3)
    h.assets[0].installed = date(1889, 1, 1)
    log = [
        {
            "X": f"{-80.5 + h.random() / 9:.6f}",
            "Y": f"{43.4 + h.random() / 9:.6f}",
            "OBJECTID": o.number + 1,
            "WATBREAKINCIDENTID": 2200 + o.number,
            "INCIDENT_DATE": o.day,
            "BREAK_TYPE": "MAIN",
            "BREAK_NATURE": h.one("CIRCUMFERENTIAL|LONGITUDINAL|CORROSION|UNKNOWN"),
            "BREAK_APPARENT_CAUSE": h.one("AGE|FROST|OTHER|"),
            "STATUS": "REPAIR COMPLETED",
            "STATUS_DATE": o.later(h.randrange(9)),
            "RETURN_TO_NORMAL": o.later(1) if h.random() < 0.05 else "",
            "ROAD_CLOSED": h.one("Open|Partially Closed|Closed"),
            "HOUR_IMPACTED": h.one("0-4 hours|4-8 hours|8-12 hours"),
            "UNITS_IMPACTED": h.one(f"|{h.randrange(60)}"),
            "FROST_DEPTH": h.cost(0.8, 2),
            "CIVIC_NUMBER": h.randrange(1, 900),
            "STREET": h.one("KING|QUEEN|WEBER|OTTAWA|MILL") + f" ST {o.asset.number % 40}",
            "ASSETID": o.name(lambda n: str(70000 + 10 * n)),
            "ASSET_SIZE": 50 * (2 + o.asset.number % 5),
            "ASSET_YEAR_INSTALLED": o.asset.installed.year,
        }
        for o in h.orders
    ]
    register = [
        {
            "OBJECTID": a.number,
            "WATMAINID": 70000 + 10 * a.number,
            "STATUS": "ABANDONED" if a.retired else "ACTIVE",
            "PRESSURE_ZONE": h.one("KIT 2E|KIT 4|KIT 5"),
            "PIPE_SIZE": 50 * (2 + a.number % 5),
            "MATERIAL": h.one("CI|DI|PVC|AC"),
            "LINED": h.one("NO|NO|YES"),
            "LINED_DATE": h.between(a.installed, END) if h.random() < 0.15 and not a.retired else "",
            "INSTALLATION_DATE": a.installed,
            "ABANDONED_DATE": a.retired or "",
            "CONDITION_SCORE": h.cost(0.1, 10),
            "Shape__Length": h.cost(0, 400),
        }
        for a in h.assets
    ]
    answers = {"assets_end_date_column": "ABANDONED_DATE", "failure_date_column": "INCIDENT_DATE"}
    return Export(log, register, answers, h.truth(), {"encoding": "utf-8-sig", "dates": "%Y/%m/%d"})


def fleet():
    """Repair orders by odometer, with a list of the vehicles and their readings now."""
    h = History(7, oldest=2022, failures=1.5, planned=2, slips=["no reading"] * 3 + ["blank"])

    def miles(asset, day):
        return (day - asset.installed).days * (60 + 3 * asset.number)

    log = [
        {
            "RO #": 88000 + o.number,
            "Unit": o.name("T-{:03}".format),
            "VIN": f"1FTBW3XM{o.asset.number:09}",
            "Open Date": o.day,
            "Close Date": o.later(h.randrange(4)),
            "Odometer": "" if o.slip == "no reading" else f"{miles(o.asset, o.day):,}",
            "Repair Class": h.one("Non-scheduled|Emergency") if o.failed else "Scheduled",
            "VMRS System": h.one("013|017|032|042|045"),
            "Complaint": h.text(o),
            "Shop": h.one("North|South|Vendor"),
            "Labor Hours": h.cost(0, 9),
            "Parts Cost": h.cost(),
            "Days Down": h.randrange(4),
            "Warranty": h.one("N|N|N|Y"),
            "Driver": h.choice(PEOPLE),
        }
        for o in h.orders
    ]
    register = [
        {
            "Unit": f"T-{a.number:03}",
            "Year": a.installed.year,
            "Make": h.one("Ford|Ram"),
            "Plate": f"KX{h.randrange(10**4)}",
            "In Service Date": a.installed,
            "Current Odometer": f"{miles(a, a.retired or END):,}",
            "Status": "Sold" if a.retired else "Active",
            "Fuel": h.one("Diesel|Gas"),
            "GVWR": h.one("9000|11000"),
        }
        for a in h.assets
    ]
    by_miles = {
        "total_time": sum(miles(a, a.retired or END) for a in h.assets),
        "in_service": sum(not a.retired for a in h.assets),
    }
    by_miles["watched"] = by_miles["total_time"]
    answers = {"time_column": "Odometer", "status_column": "Repair Class", "failed_value": "Emergency,Non scheduled"}
    return Export(log, register, answers, lambda start: h.truth()(start) | by_miles, {"dates": "%m/%d/%Y"})


def workshop_book():
    """A log and a register on two sheets, with a title, a total, a note and mistyped dates."""
    h = History(8, assets=30, failures=1.6, slips=["blank", "blank", "31/02/2023", "wrong year", "tbc"])

    def day(o):
        return o.day if o.slip in ("", "blank") else o.day.replace(year=2052) if o.slip == "wrong year" else o.slip

    log = [
        {
            "Date": day(o),
            "Machine": o.name(lambda n: h.one("CNC-{0:02}|CNC-{0:02}|cnc-{0:02}|CNC-{0:02} ").format(n)),
            "Job": h.one("Breakdown|Breakdown|breakdown" if o.failed else "Service|service|Inspection"),
            "What was done": h.text(o),
            "Who": h.one("Dave|Sam|Dave/Sam|contractor"),
            "Shift": h.one("Days|Nights"),
            "Hrs": h.choice([0.5, 1, 2, 4, "", "?"]),
            "Parts £": h.cost(0.4, 900),
            "Signed off": h.one("y|y|Y|"),
            "Notes": h.one("|||||chase supplier|same as last time"),
        }
        for o in h.orders
    ]
    register = [
        {
            "Machine": f"CNC-{a.number:02}",
            "Make": h.one("Haas|Mazak|DMG"),
            "Bay": h.randrange(1, 5),
            "Bought": a.installed,
            "Gone": a.retired or "",
            "Next service": "" if a.retired else after(END, h.randrange(200)),
            "Comments": h.one("|||second hand|ask Dave"),
        }
        for a in h.assets
    ]
    answers = {"status_column": "Job", "failed_value": "Breakdown", "install_date_column": "Bought"}
    answers["assets_end_date_column"] = "Gone"
    above = [["Machine shop maintenance log"], ["Kept by Dave - do not sort!"], []]
    below = [[], ["Total", *[""] * 6, sum(row["Parts £"] or 0 for row in log)], ["NB older jobs are in the red folder"]]
    return Export(log, register, answers, h.truth(), above=above, below=below, sheets=("Log", "Machines"))


def breakdown_book():
    """One sheet of breakdowns, with a total after each year."""
    h = History(9, assets=25, failures=2.5, planned=0, retired=0, slips=["blank", "12..03.24", "blank"])
    log = []
    for o in h.orders:
        row = {
            "No.": o.number + 1,
            "Date": o.day if o.slip in ("", "blank") else o.slip,
            "Time": h.clock()[:5],
            "Line": f"Line {o.asset.number % 3 + 1}",
            "Equipment": o.name("Conveyor {}".format),
            "Problem": h.text(o),
            "Trade": h.one("Mech|Elec"),
            "Downtime (min)": h.randrange(5, 300),
            "Fixed by": h.choice(PEOPLE),
            "Spares used": h.one("||belt|2 x bearing|fuse"),
        }
        if log and o.day.year > (year := h.orders[o.number - 1].day.year):
            log.append(dict.fromkeys(row, "") | {"No.": f"Total {year}", "Downtime (min)": h.randrange(9000, 12000)})
        log.append(row)
    above = [["PACKING HALL BREAKDOWNS"], ["Updated", END], []]
    truth = h.truth(registered=False, dated=False)
    return Export(log, None, {"id_column": "Equipment"}, truth, above=above, sheets=("Breakdowns",))


def finnish():
    """No heading or code is in the vocabulary."""
    h = History(10, slips=["blank", "blank", "unlisted"])
    log = [
        {
            "Työnumero": 230000 + o.number,
            "Laitetunnus": o.name("PU-{:04}".format),
            "Työlaji": "Vikakorjaus" if o.failed else h.one("Ennakkohuolto|Tarkastus"),
            "Kuvaus": h.one("Tiiviste vuotaa|Laakeri äänekäs|Öljynvaihto") + f" {h.randrange(99)}",
            "Ilmoitettu": o.day,
            "Aloitettu": o.later(h.randrange(4)),
            "Valmistunut": o.later(h.randrange(4, 12)),
            "Tila": h.one("Valmis|Valmis|Suljettu"),
            "Kiireellisyys": h.one("1|2|3"),
            "Tekijä": h.one("Mäkinen|Järvinen|Virtanen"),
            "Työtunnit": h.cost(0.1, 12),
            "Kustannus": h.cost(),
            "Osasto": f"Osasto {o.asset.number % 3}",
        }
        for o in h.orders
    ]
    register = [
        {
            "Tunnus": f"PU-{a.number:04}",
            "Nimitys": f"Pumppu {a.number}",
            "Valmistaja": h.one("Sulzer|Kolmeks"),
            "Käyttöönotto": a.installed,
            "Poistettu": a.retired or "",
            "Teho": h.one("5,5|11|22"),
        }
        for a in h.assets
    ]
    answers = {"status_column": "Työlaji", "failed_value": "Vikakorjaus", "install_date_column": "Käyttöönotto"}
    answers |= {"assets_end_date_column": "Poistettu", "failure_date_column": "Ilmoitettu"}
    dialect = {"separator": ";", "encoding": "cp1252", "dates": "%d.%m.%Y", "comma": True}
    return Export(log, register, answers, h.truth(), dialect)


EXPORTS = [
    sap_orders,
    sap_meldungen,
    sap_notifications,
    maximo,
    maximo_corrective,
    water_mains,
    fleet,
    workshop_book,
    breakdown_book,
    finnish,
]


@cache
def converse(client, make):
    """The export, the answers that it took, and what was imported."""
    export, given = make(), {}
    files = export.files()
    right = {"repair": "as_old", "log_start": str(START), "bad_rows": "skip"} | export.answers
    while (response := upload(client, **files, **given)).status_code != 200:
        problem = response.json()
        assert problem.get("question"), (given, problem["detail"])
        option, choices = problem["question"]["option"], problem["question"]["choices"]
        wanted = set(right.get(option, "none").lower().split(","))
        picked = [each["value"] for each in choices if set(each["value"].lower().split(",")) == wanted]
        assert picked and option not in given, (given, problem["detail"])
        given[option] = picked[0]
    return export, given, response.json()


@pytest.mark.parametrize("make", EXPORTS)
@pytest.mark.slow
def test_an_export_reaches_a_forecast_in_three_answers(client, make):
    export, given, answer = converse(client, make)
    found = answer["summary"] | {"in_service": answer["reading"]["units_in_service"]}
    truth = export.truth(START if "log_start" in given else None)
    # The truth is in whole days, and an order's time of day may add a part of the last one.
    assert found["total_time"] == pytest.approx(truth.pop("total_time"), abs=1)
    sample = answer["sample"]
    unwatched = sum(dict(zip(sample["ids"], sample.get("entry_ages") or [], strict=False)).values())
    assert found["total_time"] - unwatched == pytest.approx(truth.pop("watched"), abs=1)
    assert {name: found[name] for name in truth} == truth
    assert len(given) <= MOST_ANSWERS, given
    assert len(answer["warnings"]) <= MOST_WARNINGS, answer["warnings"]
    assert client.answer("forecast", sample=sample, horizons=[365])


DIALECTS = [
    {"separator": "|", "encoding": "utf-16", "case": str.upper},
    {"separator": ";", "encoding": "utf-8", "dates": "%d %b %Y", "clock": " %H:%M:%S", "case": str.lower},
]


@pytest.mark.slow
@pytest.mark.parametrize("dialect", DIALECTS, ids=["upper", "lower"])
@pytest.mark.parametrize("make", EXPORTS)
def test_another_spelling_gives_the_same_sample(client, make, dialect):
    export, given, answer = converse(client, make)
    files = export.files(**dialect)
    response = upload(client, **files, **given)
    # Only between commas is "6,768" known to be thousands.
    if response.json().get("question", {}).get("option") == "decimal_mark" and make is fleet:
        response = upload(client, **files, **given, decimal_mark="point")
    assert response.status_code == 200, response.text
    for name in answer["sample"].keys() | response.json()["sample"].keys():
        assert repr(response.json()["sample"].get(name)).lower() == repr(answer["sample"].get(name)).lower(), name


ORDERS = {"status_column": "Order Type", "failed_value": "PM01", "repair": "as_old"}


@pytest.mark.parametrize("year", [2012, 2026])
def test_a_mistyped_year_does_not_stretch_the_window(client, year):
    export, _, answer = converse(client, sap_orders)
    stray = export.log[0] | {"Order Type": "PM02", "Created on": date(year, 11, 5)}
    found = imported(client, **replace(export, log=[*export.log, stray]).files(), **ORDERS)
    assert found["sample"] == answer["sample"]


def test_the_date_of_the_last_job_is_not_taken_for_a_retirement(client):
    export = sap_orders()
    last = {row["Equipment"]: row["Created on"] for row in export.log}
    for row in export.register:
        row["Deactivated on"] = last.get(row["Equipment"].lstrip("0"), "") if row["Weight"] < 700 else ""
    assert refused(client, **export.files(), **ORDERS)["question"]["option"] == "assets_end_date_column"


def test_a_log_of_meter_readings_that_begins_late_is_warned_of(client):
    export = fleet()
    for row, heading in [*product(export.log, ["Odometer"]), *product(export.register, ["Current Odometer"])]:
        row[heading] = row[heading] and int(row[heading].replace(",", "")) + 200_000
    options = {"status_column": "Repair Class", "failed_value": "Emergency,Non-scheduled", "repair": "as_old"}
    assert "were old at their first events" in str(imported(client, **export.files(), **options)["warnings"])
