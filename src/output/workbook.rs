//! A table as an Excel workbook.

use rust_xlsxwriter::{DocProperties, ExcelDateTime, Format, Workbook, XlsxError};

use crate::engine::Value;
use crate::error::{Error, Result};

/// Returns the bytes of an xlsx file. Text is stored in string cells, so it is never evaluated as a formula.
pub fn workbook(header: &[String], rows: &[Vec<Value>]) -> Result<Vec<u8>> {
    let write = || -> Result<Vec<u8>, XlsxError> {
        let mut workbook = Workbook::new();
        // The default is the current time, which would make every file differ.
        workbook.set_properties(&DocProperties::new().set_creation_datetime(&ExcelDateTime::from_ymd(2000, 1, 1)?));
        let sheet = workbook.add_worksheet();
        for (name, column) in header.iter().zip(0..) {
            sheet.write_string_with_format(0, column, name, &Format::new().set_bold())?;
        }
        for (cells, row) in rows.iter().zip(1..) {
            for (cell, column) in cells.iter().zip(0..) {
                match (cell, cell.as_number()) {
                    (Value::Null, _) => continue,
                    (Value::Flag(flag), _) => sheet.write_boolean(row, column, *flag)?,
                    (_, Some(number)) => sheet.write_number(row, column, number)?,
                    (_, None) => sheet.write_string(row, column, cell.label())?,
                };
            }
        }
        sheet.set_freeze_panes(1, 0)?.autofit();
        workbook.save_to_buffer()
    };
    write().map_err(Error::new)
}
