"""Send files to the import route, and write its samples in a form that is short to compare."""

import io

import openpyxl


def upload(client, content, suspensions=None, headers=None, assets=None, parts=None, **options):
    sent = {"file": content, "suspensions": suspensions, "assets": assets, "parts": parts}
    sent = {name: each for name, each in sent.items() if each is not None}
    files = {name: ("data", each.encode() if isinstance(each, str) else each) for name, each in sent.items()}
    return client.request("POST", "/v1/samples/import", files=files, params=options, headers=headers)


def imported(client, content, suspensions=None, **options):
    response = upload(client, content, suspensions, **options)
    assert response.status_code == 200, response.text
    return response.json()


def refused(client, content, suspensions=None, **options):
    response = upload(client, content, suspensions, **options)
    assert response.status_code == 422, notation(response.json())
    return response.json()


def notation(answer):
    """Rows such as 10 (failed), 10+ (running), 5..10 (failed between), 3*10 (three units) and 2@10 (entered at 2)."""
    sample = answer["sample"]
    if sample["kind"] == "progressive":
        return " ".join(f"{time:.12g}-{gone}" for time, gone in zip(sample["times"], sample["removals"], strict=True))

    def column(name, default):
        return sample.get(name) or [default] * len(sample["times"])

    columns = column("counts", 1), column("entry_ages", 0), column("last_working", None)
    return " ".join(
        f"{count}*" * (count != 1)
        + f"{entry:g}@" * (entry > 0)
        + ("" if working is None else f"{working:g}..")
        + f"{time:.12g}"
        + "+" * (not failed)
        for count, entry, working, time, failed in zip(*columns, sample["times"], sample["failed"], strict=True)
    )


def xlsx(edit=None, **sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(workbook)
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def without_unit(sample):
    """The sample as its CSV holds it."""
    return {name: value for name, value in sample.items() if name != "time_unit"}
