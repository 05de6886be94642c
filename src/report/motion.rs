//! A mechanism's motion, for `page/motion.js`.

use serde_json::{Value, json};

use super::drawing;
use crate::study::Film;

/// Eight digits keep a body in its place to well under a pixel.
fn short(numbers: impl IntoIterator<Item = f64>) -> Value {
    numbers.into_iter().map(|number| format!("{number:.7e}").parse().unwrap_or(0.0)).collect()
}

pub fn packed(film: &Film) -> Value {
    let bodies = film.actors.iter().map(|actor| {
        let drawing = actor.part.as_ref().and_then(|part| drawing::pack(part, &[]));
        json!({"name": actor.name, "points": actor.points, "drawing": drawing})
    });
    let stills = film.stills.iter().map(|still| {
        let placements =
            still.placements.iter().flat_map(|own| own.translation.vector.iter().chain(&own.rotation.coords));
        json!({"time": still.time, "placements": short(placements.copied()), "points": short(still.points.concat())})
    });
    json!({
        "is_planar": film.is_planar,
        "parameter": film.parameter,
        "bodies": bodies.collect::<Value>(),
        "rods": film.rods,
        "traces": film.traces,
        "stills": stills.collect::<Value>(),
        "failure": film.failure,
    })
}
