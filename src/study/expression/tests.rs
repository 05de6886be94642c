use super::*;

fn parameters() -> Vec<Parameter> {
    let values = [("a", 3.0), ("x", 7.0), ("size[1]", 5.0), ("mass", 11.0), ("Area", 13.0)];
    values.map(|(name, value)| Parameter::new(name, value)).into()
}

/// The value of an expression in which every measure is 100.
fn value(text: &str) -> f64 {
    let parameters = parameters();
    let formula = Catalogue::new(&parameters).statements(&Phrase::new(text)).unwrap().remove(0).formula;
    let load = |step| if let Step::Parameter(index) = step { parameters[index].value } else { 100.0 };
    formula.evaluate(|step| load(step).into()).value()
}

fn fault(text: &str) -> Diagnostic {
    Catalogue::new(&parameters()).statements(&Phrase::new(text)).unwrap_err()
}

fn degree(integrand: &str) -> Option<usize> {
    let parameters = parameters();
    let mut catalogue = Catalogue::new(&parameters);
    catalogue.expression(&Phrase::new(format!("integral({integrand})"))).unwrap();
    let Some(Quantity::Integral { degree, .. }) = catalogue.mentions.last().map(|mention| &mention.quantity) else {
        panic!("the integral is entered last")
    };
    *degree
}

#[test]
fn operators_bind_as_in_openscad() {
    for (text, wanted) in [
        ("1 + 2 * a", 7.0),
        ("-a^2", -9.0),
        ("2^a^2", 512.0),
        ("2^-1", 0.5),
        ("a - 2 - 1", 0.0),
        ("12 / a / 2", 2.0),
        ("7 % a", 1.0),
        ("(1 + a) ** 2", 16.0),
        ("2 × a − .5e1", 1.0),
        ("a >= 1", 2.0),
    ] {
        assert_eq!(value(text), wanted, "{text}");
    }
}

#[test]
fn functions_work_in_degrees() {
    for (text, wanted) in [
        ("sin(10 * a)", 0.5),
        ("tan(45)", 1.0),
        ("acos(0)", 90.0),
        ("atan2(a, -a)", 135.0),
        ("log(1000)", 3.0),
        ("ln(exp(a))", 3.0),
        ("pow(a, 2)", 9.0),
        ("norm([a, 4, 12])", 13.0),
        ("norm([-a]) + abs(-a)", 6.0),
        ("max(1, a, 2) + min([a, 4])", 6.0),
        ("cos(180) * PI", -std::f64::consts::PI),
    ] {
        assert!((value(text) - wanted).abs() < 1e-13, "{text}");
    }
    assert!(value("max(sqrt(-a), 1)").is_nan());
}

#[test]
fn a_measure_hides_a_parameter_of_the_same_spelling() {
    for (text, wanted) in [("mass", 100.0), ("param.mass", 11.0), ("VOLUME", 100.0), ("Area", 13.0), ("area", 100.0)] {
        assert_eq!(value(text), wanted, "{text}");
    }
    assert_eq!((value("x"), value("size[ 1 ]"), value("param.size.y")), (7.0, 5.0, 5.0));
    assert_eq!((degree("x"), degree("param.x")), (Some(1), Some(0)));
}

#[test]
fn curvatures_name_a_spline_and_a_place() {
    let parameters = ["curvature", "curvature[3]"].map(|name| Parameter::new(name, 1.0));
    let read = |text: &str| {
        let mut catalogue = Catalogue::new(&parameters);
        let steps = catalogue.expression(&Phrase::new(text)).unwrap().formula.steps;
        catalogue.mentions.first().map_or(format!("{:?}", steps[0]), |mention| format!("{:?}", mention.quantity))
    };
    for (text, wanted) in [
        ("curvature[3]", "Named(Curvature { spline: 0, point: 3 })"),
        ("curvature[1][3]", "Named(Curvature { spline: 1, point: 3 })"),
        ("Curvature.Min", "Named(LeastCurvature { spline: 0 })"),
        ("curvature[2].max-1", "Named(GreatestCurvature { spline: 2 })"),
        ("param.curvature", "Parameter(0)"),
        ("param.curvature[3]", "Parameter(1)"),
    ] {
        assert_eq!(read(text), wanted);
    }
    for text in ["curvature", "curvature[1].mean", "curvature[1][2][3]", "curvature[1e30]"] {
        assert!(format!("{:?}", fault(text)).contains("`curvature[3]` for a point"), "{text}");
    }
}

#[test]
fn polynomials_are_recognised_with_their_degree() {
    for (integrand, wanted) in [
        ("1", Some(0)),
        ("x^2 * y * z^3", Some(6)),
        ("(x - a)^(1 + 1) / sqrt(a) - y", Some(2)),
        ("pow(x * y, 2) * sin(a)", Some(4)),
        ("(x - initial(centroid.x))^2", Some(2)),
        ("1 / x", None),
        ("x^-2", None),
        ("x^0.5", None),
        ("x^a", None),
        ("2^x", None),
        ("abs(x)", None),
        ("max(1, x)", None),
        ("x % 2", None),
        ("(x^30)^30", None),
    ] {
        assert_eq!(degree(integrand), wanted, "{integrand}");
    }
}

#[test]
fn a_chain_is_one_statement_for_each_comparison() {
    let parameters = parameters();
    let mut catalogue = Catalogue::new(&parameters);
    let chain = catalogue.comparisons(&Phrase::new("1 < volume / a <= 2 * Volume")).unwrap();
    let found: Vec<_> = chain.iter().map(|statement| (statement.text.as_str(), statement.relation)).collect();
    assert_eq!(
        found,
        [("1 < volume / a", Some(Relation::AtMost)), ("volume / a <= 2 * Volume", Some(Relation::AtMost))]
    );
    assert_eq!(catalogue.mentions.len(), 1);
}

#[test]
fn faults_point_at_their_cause() {
    for (text, column, words) in [
        ("2 * volumne", 5, "did you mean `volume`?"),
        ("sqr(a)", 1, "did you mean `sqrt`?"),
        ("(a + 1", 7, "expected `)`"),
        ("2a", 2, "write `*`"),
        ("a >= 0,5", 7, "decimal point"),
        ("", 1, "expected a number"),
        ("a != 1", 3, "unexpected `!`"),
        ("1.2.3", 1, "cannot read"),
        ("size", 1, "`size[1]`"),
        ("y", 1, "only inside"),
        ("frequency.0", 1, "numbered from 1"),
        ("displacement(a, 1)", 14, "plain numbers"),
        ("integral(mass)", 10, "param.mass"),
        ("integral(integral(1))", 10, "cannot use"),
        ("integral(initial(x))", 18, "no initial value"),
        ("integral(sign(x - a))", 10, "moves with a parameter"),
    ] {
        let fault = fault(text);
        assert!(fault.to_string().contains(words), "{fault}");
        assert_eq!(fault.location().unwrap().column(), column, "{fault}");
    }
}

#[test]
fn size_and_depth_are_limited_but_long_sums_are_not() {
    assert_eq!(value(&["a"; 30_000].join("+")), 90_000.0);
    let many: Vec<String> = (0..1100).map(|n| format!("integral({n})")).collect();
    for text in ["(".repeat(10_000), "-".repeat(10_000), "a^".repeat(10_000), "a+".repeat(100_000), many.join("+")] {
        assert!(fault(&text).message().contains("limit"));
    }
}

#[test]
fn an_integrand_that_would_take_too_long_is_refused() {
    assert_eq!(degree(&["x"; 5000].join("+")), Some(1));
    assert_eq!(degree(&["abs(x)"; 32].join("+")), None);
    for integrand in [["sin(x)"; 400].join("+"), ["abs(x)"; 33].join("+"), format!("x{}", "%2".repeat(33))] {
        assert!(fault(&format!("integral({integrand})")).message().contains("limit"));
    }
}

#[test]
fn cancellation_shows_in_the_rounding_bound() {
    let parameters = parameters();
    let formula = Catalogue::new(&parameters).expression(&Phrase::new("(a / 7 + 1e9) - 1e9")).unwrap().formula;
    let error = (formula.evaluate(|_| 3.0.into()).value() - 3.0 / 7.0).abs();
    assert!(error > 1e-9 && (error..1e-6).contains(&formula.settle(|_| (3.0, 0.0)).1));
}
