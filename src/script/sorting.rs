//! Sorting by a closure. Rhai's own ignores a float that the closure returns, and swallows its errors.

use rhai::{Array, Dynamic, Engine, FnPtr, NativeCallContext};

use super::scripted::Scripted;

pub fn bind(engine: &mut Engine) {
    for name in ["sort", "sort_by"] {
        engine.register_fn(name, |context: NativeCallContext, items: &mut Array, order: FnPtr| -> Scripted<()> {
            *items = sorted(&context, items, &order)?;
            Ok(())
        });
    }
    for name in ["order", "order_by"] {
        engine.register_fn(name, |context: NativeCallContext, items: Array, order: FnPtr| {
            sorted(&context, &items, &order)
        });
    }
}

/// A stable merge sort. The standard one cannot stop at an error, and may panic on an order that is none.
fn sorted(context: &NativeCallContext, items: &[Dynamic], order: &FnPtr) -> Scripted<Array> {
    if items.len() <= 1 {
        return Ok(items.to_vec());
    }
    let (left, right) = items.split_at(items.len() / 2);
    let (mut left, right) = (sorted(context, left, order)?.into_iter().peekable(), sorted(context, right, order)?);
    let mut merged = Array::with_capacity(items.len());
    for later in right {
        while let Some(earlier) = left.peek()
            && !says_before(&order.call_within_context(context, (later.clone(), earlier.clone()))?)?
        {
            merged.extend(left.next());
        }
        merged.push(later);
    }
    merged.extend(left);
    Ok(merged)
}

fn says_before(answer: &Dynamic) -> Scripted<bool> {
    match (answer.as_bool(), answer.as_int(), answer.as_float()) {
        (Ok(is_before), ..) => Ok(is_before),
        (_, Ok(whole), _) => Ok(whole < 0),
        (.., Ok(number)) if !number.is_nan() => Ok(number < 0.0),
        _ => Err(format!("the closure of a sort returned `{answer}`; return a number whose sign gives the order, and filter out NaN first").into()),
    }
}
