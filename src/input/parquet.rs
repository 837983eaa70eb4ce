//! Parquet files. Each column is decoded separately, so that an unsupported column does not affect the others.

use std::io::Cursor;

use jiff::Timestamp;
use jiff::fmt::temporal::DateTimeParser;
use jiff::tz::TimeZone;
use polars_arrow::array::{Array, PrimitiveArray};
use polars_arrow::datatypes::{ArrowDataType, Field};
use polars_arrow::types::NativeType;
use polars_buffer::Buffer;
use polars_core::prelude::{AnyValue, DataFrame, IntoColumn, Series, TimeUnit};
use polars_parquet::read::{BasicDecompressor, FileMetadata, PageReader, column_iter_to_arrays};
use polars_utils::float16::pf16;
use rayon::prelude::*;
use serde_json::Value as Json;

use super::cell::{Cell, Row};
use super::footer;
use crate::error::{Error, Result, catch_panic, ensure};
use crate::limits;

const UNSUPPORTED_TYPE: &str = "has a type that is not supported; cast it to a number or to text";
const UNREADABLE: &str = "cannot be read: it is damaged, or holds a value such as an infinite date; export the file \
                          again without such values";

struct File {
    bytes: Buffer<u8>,
    metadata: FileMetadata,
    fields: Vec<Field>,
}

/// Decodes a file as a data frame, with the values of these `keys` in its metadata.
pub fn read_frame<const N: usize>(
    bytes: Vec<u8>,
    keys: [&str; N],
    most_cells: usize,
) -> Result<(DataFrame, [Option<String>; N])> {
    let file = File::open(bytes, most_cells)?;
    let column = |field: &Field| {
        let series =
            guarded(|| file.series(field)).map_err(|error| error.within(format_args!("the column `{}`", field.name)));
        series.map(IntoColumn::into_column)
    };
    let columns = file.fields.par_iter().map(column).collect::<Result<Vec<_>>>();
    let frame = columns.and_then(|columns| DataFrame::new_infer_height(columns).map_err(invalid));
    Ok((frame?, keys.map(|key| file.entry(key).map(str::to_owned))))
}

/// The header, then a row for each record.
pub fn read(bytes: Vec<u8>) -> Result<Vec<Row>> {
    let file = File::open(bytes, limits::TABLE_CELLS)?;
    let height = file.metadata.num_rows;
    let mut columns = Vec::from_iter(file.range_index());
    for field in &file.fields {
        let cells = match is_supported(&field.dtype) {
            true => guarded(|| file.cells(field)).unwrap_or_else(|_| vec![Cell::Unusable(UNREADABLE); height]),
            false => vec![Cell::Unusable(UNSUPPORTED_TYPE); height],
        };
        ensure!(
            cells.len() == height,
            "{}",
            invalid(format_args!("`{}` has {} of {height} rows", field.name, cells.len()))
        );
        columns.push((field.name.to_string(), cells));
    }
    let mut rows = vec![Vec::new(); height + 1];
    for (name, cells) in columns {
        rows.iter_mut().zip([Cell::text(&name)].into_iter().chain(cells)).for_each(|(row, cell)| row.push(cell));
    }
    Ok(rows.into_iter().enumerate().filter_map(|(line, cells)| Row::new(line, cells)).collect())
}

fn invalid(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("it is not a valid Parquet file ({cause}); export it again"))
}

/// polars panics on some damaged files, and on types that this build leaves out.
fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_panic(work).unwrap_or_else(|message| Err(invalid(message)))
}

/// Durations and periods are unsupported: they are stored as integers, which could be mistaken for measurements.
fn is_supported(kind: &ArrowDataType) -> bool {
    use ArrowDataType::*;
    match kind {
        Dictionary(_, values, _) => is_supported(values),
        Null | Boolean | Utf8 | LargeUtf8 | Utf8View | Date32 | Date64 | Timestamp(..) | Decimal(..) => true,
        Int8 | Int16 | Int32 | Int64 | UInt8 | UInt16 | UInt32 | UInt64 | Float16 | Float32 | Float64 => true,
        _ => false,
    }
}

impl File {
    fn open(mut bytes: Vec<u8>, most_cells: usize) -> Result<Self> {
        guarded(|| {
            let metadata = footer::metadata(&mut bytes).map_err(invalid)?;
            let rows = metadata.row_groups.iter().fold(0_usize, |rows, group| rows.saturating_add(group.num_rows()));
            let cells = rows.max(metadata.num_rows).saturating_mul(metadata.schema().columns().len().max(1));
            ensure!(cells <= most_cells, "{cells} cells exceed the limit of {most_cells}");
            let fields = footer::fields(&metadata).map_err(invalid)?;
            Ok(Self { bytes: bytes.into(), metadata, fields })
        })
    }

    fn entry(&self, key: &str) -> Option<&str> {
        self.metadata.key_value_metadata.iter().flatten().find(|entry| entry.key == key)?.value.as_deref()
    }

    /// pandas stores an evenly spaced index only as its start and step.
    fn range_index(&self) -> Option<(String, Vec<Cell>)> {
        let pandas: Json = serde_json::from_str(self.entry("pandas")?).ok()?;
        let index = &pandas["index_columns"][0];
        let name = index["name"].as_str().filter(|name| self.fields.iter().all(|field| field.name != *name))?;
        let [start, stop, step] = ["start", "stop", "step"].map(|key| index[key].as_f64());
        let (start, step, height) = (start?, step?, self.metadata.num_rows);
        // Other tools may filter rows without updating this metadata.
        let is_current = ((stop? - start) / step).ceil() == height as f64;
        is_current.then(|| (name.to_owned(), (0..height).map(|row| Cell::Number(start + step * row as f64)).collect()))
    }

    fn arrays(&self, field: &Field) -> Result<Vec<Box<dyn Array>>> {
        let kind = if let ArrowDataType::Dictionary(_, values, _) = &field.dtype { values } else { &field.dtype };
        let (plain, mut arrays) = (Field::new(field.name.clone(), kind.clone(), field.is_nullable), Vec::new());
        for group in &self.metadata.row_groups {
            let (mut pages, mut types) = (Vec::new(), Vec::new());
            for chunk in group.columns_under_root_iter(&field.name).into_iter().flatten() {
                let bytes =
                    self.bytes.clone().sliced(chunk.byte_range().start as usize..chunk.byte_range().end as usize);
                pages.push(BasicDecompressor::new(
                    PageReader::new(Cursor::new(bytes), chunk, Vec::new(), usize::MAX),
                    Vec::new(),
                ));
                types.push(&chunk.descriptor().descriptor.primitive_type);
            }
            arrays.extend(column_iter_to_arrays(pages, types, plain.clone(), None).map_err(invalid)?.0);
        }
        arrays.extend(arrays.is_empty().then(|| polars_arrow::array::new_empty_array(kind.clone())));
        Ok(arrays)
    }

    fn series(&self, field: &Field) -> Result<Series> {
        Ok(Series::from_arrow_chunks(field.name.clone(), self.arrays(field)?).map_err(invalid)?.rechunk())
    }

    fn cells(&self, field: &Field) -> Result<Vec<Cell>> {
        // Use the shortest decimal that round-trips: 0.1, not 0.100000001.
        let decimal = |text: String| Cell::Number(text.parse().unwrap_or(f64::NAN));
        match field.dtype {
            ArrowDataType::Decimal(_, scale) => {
                Ok(primitives(&self.arrays(field)?, |digits: i128| decimal(format!("{digits}e-{scale}"))))
            }
            ArrowDataType::Float16 => Ok(primitives(&self.arrays(field)?, |half: pf16| {
                let spellings = (0..5).map(|decimals| format!("{:.decimals$e}", f32::from(half)));
                let mut exact =
                    spellings.filter(|text| text.parse::<f32>().is_ok_and(|number| pf16::from(number) == half));
                decimal(exact.next().unwrap_or_default())
            })),
            _ => {
                let series = self.series(field)?;
                let zone = match &field.dtype {
                    ArrowDataType::Timestamp(_, Some(name)) => {
                        DateTimeParser::new().parse_time_zone(name.as_str()).map_err(invalid)?
                    }
                    _ => TimeZone::UTC,
                };
                let cell = |value: AnyValue| match value {
                    AnyValue::Null => Cell::Blank,
                    AnyValue::Float32(number) => decimal(number.to_string()),
                    AnyValue::Datetime(ticks, unit, Some(_)) => local_time(ticks, unit, &zone),
                    _ if series.dtype().is_primitive_numeric() => Cell::Number(value.extract().unwrap_or(f64::NAN)),
                    _ => Cell::text(&value.str_value()),
                };
                Ok(series.iter().map(cell).collect())
            }
        }
    }
}

/// The time as its writer saw it, since in UTC it may fall on another day.
fn local_time(ticks: i64, unit: TimeUnit, zone: &TimeZone) -> Cell {
    let per_second = match unit {
        TimeUnit::Milliseconds => 1_000,
        TimeUnit::Microseconds => 1_000_000,
        TimeUnit::Nanoseconds => 1_000_000_000,
    };
    let Ok(instant) = Timestamp::from_second(ticks.div_euclid(per_second)) else { return Cell::Unusable(UNREADABLE) };
    let offset = zone.to_offset(instant);
    let local = AnyValue::Datetime(ticks.saturating_add(i64::from(offset.seconds()) * per_second), unit, None);
    Cell::text(&if offset.is_zero() { format!("{local} UTC") } else { format!("{local} {offset}") })
}

fn primitives<T: NativeType>(arrays: &[Box<dyn Array>], cell: impl Fn(T) -> Cell) -> Vec<Cell> {
    let typed = arrays.iter().filter_map(|array| array.as_any().downcast_ref::<PrimitiveArray<T>>());
    typed.flat_map(PrimitiveArray::iter).map(|value| value.map_or(Cell::Blank, |value| cell(*value))).collect()
}
