"""Writes book.xls and book.ods, from invented numbers. It needs xlwt, odfpy and pandas; run it in this folder."""

import pandas as pd
import xlwt

frame = pd.DataFrame(
    {"date": pd.date_range("2020-02-27", periods=5), "north": [3, 0, None, 5, 1], "south": [1, 2, 0, 4, 4]}
)
frame.to_excel("book.ods", index=False, startrow=2)

book = xlwt.Workbook()
book.add_sheet("About").write(0, 0, "Made up")
page, as_date = book.add_sheet("Data"), xlwt.easyxf(num_format_str="dd.mm.yyyy")
for column, name in enumerate(frame):
    page.write(0, column, name)
    for row, value in frame[name].dropna().items():
        page.write(row + 1, column, value, *[as_date] * (name == "date"))
book.save("book.xls")
