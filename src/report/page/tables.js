// Results in words and tables.

const describe = (data, stop) => data.axes.slice(0, 6).map((name, axis) => `${name} = ${figure(stop.point[axis])}`).join(", ") + (data.axes.length > 6 ? ", …" : "");
const topology = ({ pieces, holes }) => `${counted(pieces, "piece")}, ${counted(holes, "through hole")}`;

/** The bound for an approximated shape is a worst case, and rounding to it would hide digits that are nearly always right. */
const trust = (frame) => (frame.exact ? 1 : 1e-4);

function summary(data) {
  const { optimum, check, stops, frames } = data;
  const verdict = (isGood, text) => element("strong", { className: isGood ? "good" : "bad" }, text);
  if (optimum) {
    const status = optimum.status[0].toUpperCase() + optimum.status.slice(1).replace("_", " ");
    const effort = `${counted(stops.length - 1, "iteration")} and ${counted(optimum.evaluations, "evaluation")}`;
    return [verdict(optimum.status === "converged", status), ` after ${effort}: ${optimum.reason}.`];
  }
  if (check) {
    const count = (wanted) => check.comparisons.filter((own) => own.verdict === wanted).length;
    const others = ["disagrees", "inconclusive", "undefined"].filter(count).map((name) => `; ${name}: ${count(name)}`);
    return [verdict(count("disagrees") === 0, `${count("agrees")} of ${counted(check.comparisons.length, "derivative")} agree`), " with finite differences", ...others, "."];
  }
  if (data.axes.length > 0) return [`A sweep of ${counted(stops.length, "point")} over ${data.axes.join(", ")}.`];
  const shape = frames[0].topology ? `: ${topology(frames[0].topology)}` : "";
  return [`A ${data.dimension}D part${shape}. ${counted(data.expressions.length, "measure")}, with derivatives by ${counted(data.parameters.length, "parameter")}.`];
}

/** The parameters, by how much one percent of each changes a measure. */
function ranked(data, frame, measure) {
  const reading = frame.readings[measure];
  const entries = data.parameters.map((name, index) => {
    const [left, right, error] = reading ? [reading.left[index], reading.right[index], trust(frame) * reading.errors[index]] : [null, null, 0];
    const [value, percent] = [frame.parameters[index], frame.parameters[index] / 100];
    const slope = value < 0 ? left : right;
    const weight = Math.max(...[left, right].map((own) => (Math.abs(own) > error ? Math.abs(own * percent) : 0)));
    return { name, index, value, left, right, error, weight, change: slope === null ? null : slope * percent, changeError: error * Math.abs(percent) };
  });
  return entries.sort((a, b) => b.weight - a.weight);
}

function rankRow({ name, value, left, right, error, change, changeError }, heaviest) {
  const share = Math.abs(change) > changeError && heaviest > 0 ? (50 * change) / heaviest : 0;
  return element(
    "button",
    { className: "rank", type: "button" },
    styled("", code(name), styled("quiet", ` = ${figure(value)}`)),
    styled("", signed(change, 4, changeError)),
    styled("bar", element("span", { style: `left: ${50 + Math.min(0, share)}%; width: ${Math.abs(share)}%` })),
    styled("", figure(right, 6, error), left !== right && element("small", { className: "bad" }, `kink; left: ${figure(left, 4, error)}`)),
  );
}

function measureTable(data, frame) {
  if (frame.readings.length === 0) return [remark("This point failed.")];
  const row = (reading, index) => [
    code(data.expressions[index]),
    figure(reading?.value ?? null, 12, trust(frame) * (reading?.error ?? 0)),
    reading ? figure(reading.error, 2) : "",
    reading?.within_tolerance === false ? styled("bad", "tolerance not met") : "",
  ];
  const spread = (reading, index) => {
    const { worst_case: worst, mean, deviation, shares } = reading.spread;
    const blame = shares.filter(([, share]) => share >= 0.005).sort((a, b) => b[1] - a[1]);
    const error = trust(frame) * reading.error;
    return [code(data.expressions[index]), ...[...worst, mean].map((x) => figure(x, 7, error)), figure(deviation, 4, error), blame.map(([name, share]) => `${name} ${Math.round(100 * share)}%`).join(", ")];
  };
  const sample = ({ sampled: [count, range, mean, deviation], error }, index) =>
    [code(data.expressions[index]), ...[...range, mean].map((x) => figure(x, 7, trust(frame) * error)), figure(deviation, 4, trust(frame) * error), String(count)];
  const samples = frame.readings.flatMap((reading, index) => (reading?.sampled ? [sample(reading, index)] : []));
  const spreads = frame.readings.flatMap((reading, index) => (reading?.spread ? [spread(reading, index)] : []));
  return [
    table(["measure", ">value", ">error bound", ""], frame.readings.map(row)),
    !frame.exact && element("p", { className: "caution" }, "Not exact: a shape had to be approximated. The errors include that."),
    spreads.length > 0 && [
      element("h3", {}, "Spread due to the tolerances, to first order"),
      table(["measure", ">lowest", ">highest", ">mean", ">deviation", "share of variance"], spreads),
    ],
    samples.length > 0 && [
      element("h3", {}, "Spread over random parts"),
      table(["measure", ">lowest", ">highest", ">mean", ">deviation", ">parts"], samples),
    ],
  ];
}

/** Where a search ended, what holds it there, and what each of those limits costs. */
function outcome({ optimum, stops, expressions }) {
  const { objective, variables, constraints } = optimum;
  // Multipliers mean something only at an optimum.
  const isPriced = objective && optimum.status === "converged";
  const gain = (action, multiplier) =>
    isPriced && `${action} by 1 would ${(multiplier >= 0) === (objective.sense === "minimize") ? "lower" : "raise"} the objective by ${figure(Math.abs(multiplier), 4)}.`;
  const limit = (isActive, title, ...text) => element("div", { className: isActive ? "limit" : "limit slack" }, title, element("div", {}, text));
  const active = constraints.filter((own) => own.active).map(({ expression, relation, multiplier, violation }) =>
    limit(true, code(expression), optimum.status !== "converged" && violation > 0 ? styled("bad", `Fails by ${figure(violation, 4)}.`) : "Active. ",
      gain(relation === "==" ? "Raising its right side" : "Relaxing it", multiplier)));
  const bounds = variables.filter((own) => own.active).map((own) =>
    limit(true, code(`${own.name} ${own.active === "lower" ? ">=" : "<="} ${figure(own[own.active])}`), "Active bound. ", gain("Relaxing it", own.multiplier)));
  const slack = constraints.filter((own) => !own.active).map((own) => limit(false, code(own.expression), `Not active: ${figure(Math.abs(own.value), 4)} to spare.`));
  const change = () => {
    const [first, last] = [stops[0], stops.at(-1)].map((stop) => stop.values[expressions.indexOf(objective.expression)] ?? null);
    const percent = first ? ` (${signed((100 * (last - first)) / Math.abs(first), 3)}%)` : "";
    return element("p", {}, `${objective.sense === "minimize" ? "Minimise" : "Maximise"} `, code(objective.expression), `: from ${figure(first, 9)} to `, element("strong", {}, figure(last, 9)), percent);
  };
  const row = (own, axis) => [code(own.name), figure(stops[0].point[axis]), element("strong", {}, figure(own.value, 8)), `${own.lower === null ? "−∞" : figure(own.lower)} to ${own.upper === null ? "∞" : figure(own.upper)}`];
  return [
    objective && change(),
    table(["variable", ">start", ">end", ">bounds"], variables.map(row)),
    active, bounds, slack,
    stops.at(-1).kink && limit(true, "On a kink.", "The derivatives differ on its two sides, which can hold an optimum as a constraint does."),
    active.length + bounds.length === 0 ? remark("No constraint or bound is active.") : isPriced && remark("Gains are rates, which hold for small changes."),
  ];
}

function comparisonTable(data, measure) {
  const tone = { agrees: "good", disagrees: "bad", inconclusive: "caution", undefined: "quiet" };
  const rows = data.check.comparisons.filter((own) => own.measure === measure || own.verdict === "disagrees").flatMap(({ measure: index, parameter, sides, verdict }) => {
    const isOne = verdict === "agrees" && sides[0].derivative === sides[1].derivative;
    const name = (side) => [index !== measure && [code(data.expressions[index]), " by "], code(data.parameters[parameter]), !isOne && styled("quiet", ` ${["left", "right"][side]}`)];
    const row = (own, side) => [name(side).flat(), figure(own.derivative, 9, own.error / 100), figure(own.difference, 9, own.error / 100), figure(own.error, 2), styled(tone[own.verdict], own.verdict)];
    return sides.map(row).slice(isOne ? 1 : 0);
  });
  return [
    element("h3", {}, code(data.expressions[measure])),
    table(["by", ">derivative", ">difference", ">its error", "verdict"], rows),
    remark("These differences are extrapolated from several steps, on each side separately."),
  ];
}
