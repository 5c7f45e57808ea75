"""Made-up files, as other systems and languages export them. Each is read rightly, or asked about until it is.

The expected samples are worked out by hand; 2024 has a 29 February.
"""

import pytest

from tests.service.files.uploads import notation, upload

MARCH = {"as_of": "2024-03-01"}
# The name, the file, the answers to the questions that it may raise, and the sample.
EXPORTS = [
    (
        "SAP notifications, German",
        "Meldung;Equipment;Inbetriebnahme;Ausfalldatum;Ausfalldauer;Kosten\n"
        "10001;4711;01.01.2024;21.01.2024;2,5;1.200,00\n10002;4711;01.01.2024;15.02.2024;11,0;480,00\n"
        "10003;4712;14.01.2024;24.01.2024;0,75;95,50",
        MARCH | {"repair": "as_new", "time_column": "none"},
        "20 25 15+ 10 37+",
    ),
    (
        "Maximo assets",
        "ASSETNUM,DESCRIPTION,SITEID,INSTALLDATE,FAILDATE,TOTDOWNTIME,PRIORITY\n"
        "11430,Centrifugal pump,BEDFORD,1/1/24 12:00 AM,1/31/24 12:00 PM,6.5,2\n"
        "11450,Centrifugal pump,BEDFORD,1/15/24 12:00 AM,,0,1",
        MARCH,
        "30.5 46+",
    ),
    (
        "Oracle SQL*Plus",
        "SERIAL_NO  INSTALL_DT  FAIL_DT\n---------- ----------- ---------\n"
        "A1         01-JAN-24   31-JAN-24\nA2         15-JAN-24\n\n2 rows selected.",
        MARCH,
        "30 46+",
    ),
    (
        "psql",
        " unit_id |     uptime      | failed \n---------+-----------------+--------\n"
        "       7 | 5 days 03:00:00 | t\n       9 | 1 day 00:30:00  | f\n      12 | 12:00:00        | t\n(3 rows)",
        {},
        "123 24.5+ 12",
    ),
    (
        "the MySQL client",
        "+----+-------+----------+---------+\n| id | hours | censored | load_kn |\n"
        "+----+-------+----------+---------+\n"
        "|  1 |   120 |        0 |     1.5 |\n|  2 |   500 |        1 |     2.5 |\n+----+-------+----------+---------+",
        {},
        "120 500+",
    ),
    (
        "Db2",
        "SERIAL,INSTALLED,FAILED\nA,2024-01-01-06.00.00.000000,2024-01-02-18.00.00.000000",
        {},
        "1.5",
    ),
    (
        "Java",
        "asset;installed;failed\nA;Mon Jan 01 06:00:00 CET 2024;Wed Jan 31 18:00:00 CET 2024",
        {},
        "30.5",
    ),
    (
        "PowerShell",
        '#TYPE System.Management.Automation.PSCustomObject\n"Name","Uptime","Failed"\n'
        '"srv1","2.06:00:00","True"\n"srv2","06:30:00","False"',
        {},
        "54 6.5+",
    ),
    (
        "pandas, with its index",
        ",duration,event,temp_c,weight_kg\n0,12.5,True,85,1\n1,30.0,False,85,2\n2,18.0,True,-40,1",
        {"count_column": "none"},
        "12.5 30+ 18",
    ),
    (
        "R's counting process",
        '"id","tstart","tstop","status","dose"\n1,0,10,1,5\n1,10,25,0,5\n2,0,30,0,7',
        {"entry_column": "tstart", "repair": "as_old"},
        "10 25+ 30+",
    ),
    (
        "R's summary of a Kaplan-Meier fit",
        "time,n.risk,n.event,n.censor\n5,10,1,0\n8,9,2,1\n12,6,1,5",
        {},
        "5 2*8 8+ 12 5*12+",
    ),
    (
        "Stata",
        "id\t_t0\t_t\t_d\tload\n1\t0\t14\t1\t20\n2\t3\t30\t0\t25\n3\t2\t21\t1\t25",
        {
            "time_column": "_t",
            "status_column": "_d",
            "failed_value": "1",
            "entry_column": "_t0",
            "count_column": "none",
        },
        "14 3@30+ 2@21",
    ),
    (
        "SAS's listing",
        "The SAS System\n\nObs    Hours    Censor    Temp    Freq\n  1     1408       0       170      1\n"
        "  2     5448       1       170      3",
        {"failed_value": "0"},
        "1408 3*5448+",
    ),
    (
        "JMP",
        "Hours,Censor,Weight,Temp,x\n1298,Failed,1,40,37.06\n1390,Failed,1,40,37.06\n5000,Censored,90,40,37.06",
        {},
        "1298 1390 90*5000+",
    ),
    (
        "Weibull++, with a stress",
        "Number in State\tLast Inspected (hr)\tState F or S\tState End Time (hr)\tTemperature (K)\tSubset ID 1\n"
        "2\t100\tF\t200\t358\t\n10\t200\tS\t200\t358\t",
        {},
        "2*100..200 10*200+",
    ),
    (
        "a fatigue rig, with a line of units",
        "Specimen,Max stress,Min stress,R,Frequency,Cycles,Result\n,MPa,MPa,-,Hz,-,\n"
        "S1,400,40,0.1,20,81000,Failed\nS2,300,30,0.1,20,2000000,Runout",
        {},
        "81000 2000000+",
    ),
    (
        "an oven's readouts",
        "Temperature (°C),Readout (h),Sample size,Failures\n125,168,77,0\n125,500,77,2\n150,168,40,1\n150,500,40,3",
        {"inspections": "same_units"},
        "2*168..500 75*500+ 0..168 3*168..500 36*500+",
    ),
    (
        "an airline's removals",
        "Part No,Serial No,A/C hours at install,A/C hours at removal,Reason\n"
        "77-1,S1,1000,1800,Failed\n77-1,S2,2500,4000,Not failed",
        {"entry_column": "subtract"},
        "800 1500+",
    ),
    (
        "French",
        "N° de série;Date de mise en service;Date de panne;Durée d'arrêt (h);Coût\n"
        "A1;1 janv. 2024;31 janv. 2024;4,5;120,00 €\nA2;15 janv. 2024;;;",
        MARCH | {"time_column": "none"},
        "30 46+",
    ),
    (
        "Spanish",
        "Equipo;Horas de operación;Estado;Cantidad;Presión máx. (bar)\n"
        "B-1;1.250,5;Falla;1;6,5\nB-2;2.100,0;Operativo;4;7",
        {},
        "1250.5 4*2100+",
    ),
    (
        "Portuguese",
        "Equipamento;Data de instalação;Data da falha;Horas de reparo\nM1;01/01/2024;31/01/2024;3\nM2;15/01/2024;;",
        MARCH,
        "30 46+",
    ),
    (
        "Polish",
        "Urządzenie;Czas pracy [h];Stan;Sztuk\nA;120;awaria;1\nB;500;sprawny;12\nC;300;awaria;2",
        {"status_column": "Stan", "failed_value": "awaria", "count_column": "Sztuk"},
        "120 12*500+ 2*300",
    ),
    (
        "Finnish, of which no word is known",
        "Laite;Tunnit;Tila\nA;120;rikki\nB;500;ehjä\nC;300;rikki",
        {"status_column": "Tila", "failed_value": "rikki"},
        "120 500+ 300",
    ),
    (
        "Japanese",
        "ID,温度,時間,状態,個数\nA,85,120,故障,1\nB,85,500,打ち切り,9",
        {},
        "120 9*500+",
    ),
    (
        "a wind farm's log, by month",
        "Turbine ID,Commissioned,Failure date,Downtime (h),Month\n"
        "T01,2024-01-01,2024-01-11,14,1\nT01,2024-01-01,2024-02-10,3,2\nT02,2024-01-21,,,",
        MARCH | {"repair": "as_old"},
        "10 40 60+ 40+",
    ),
]


@pytest.mark.parametrize(("text", "answers", "expected"), [each[1:] for each in EXPORTS], ids=[e[0] for e in EXPORTS])
def test_an_export_is_not_misread(client, text, answers, expected):
    options = {}
    while (response := upload(client, text, **options)).status_code != 200:
        question = response.json().get("question", {})
        assert question.get("option") in answers.keys() - options.keys(), response.text
        options[question["option"]] = answer = answers[question["option"]]
        assert not question["choices"] or answer in [choice["value"] for choice in question["choices"]]
    assert notation(response.json()) == expected
