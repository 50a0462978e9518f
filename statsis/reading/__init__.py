"""Any table, as people save it, to series: text, workbooks, cells, headings and layouts. It knows no publisher."""
