//! The one file that holds a report's styles, libraries, scripts and data.

use serde_json::Value;

const SCRIPTS: &str = concat!(
    include_str!("page/text.js"),
    include_str!("page/shape.js"),
    include_str!("page/viewer.js"),
    include_str!("page/fields.js"),
    include_str!("page/motion.js"),
    include_str!("page/charts.js"),
    include_str!("page/tables.js"),
    include_str!("page/main.js"),
);

/// All of the user's text is in `data`. With no `<` in it, nothing there can end its element.
pub fn html(data: &Value) -> String {
    let licences = include_str!("vendor/LICENSES.txt").replace('&', "&amp;").replace('<', "&lt;");
    let data = data.to_string().replace('<', "\\u003c");
    let fillings =
        [include_str!("page/style.css"), &licences, &data, include_str!("vendor/libraries.min.js"), SCRIPTS, ""];
    include_str!("page/page.html").split("{{}}").zip(fillings).flat_map(<[&str; 2]>::from).collect()
}
