// The shape of an attractor. A result stores one state on it, so the page integrates from there.
// An orbit is drawn only if it agrees with the stored extremes and period.

const OPERATIONS = {
  ADD: (a, b) => a + b,
  SUB: (a, b) => a - b,
  MUL: (a, b) => a * b,
  DIV: (a, b) => a / b,
  NEG: (a) => -a,
  LESS: (a, b) => Number(a < b),
  WHERE: (a, b, c) => (a !== 0 ? b : c),
  MIN: (a, b) => Math.min(a, b),
  MAX: (a, b) => Math.max(a, b),
  EXPREL: (a, order) => (order !== 0 ? NaN : a === 0 ? 1 : Math.expm1(a) / a),
};
const LEAVES = ["CONSTANT", "VARIABLE", "PARAMETER", "TIME"];

// Dormand and Prince (1980), of orders 5 and 4. The last stage is at the new state.
const STAGE_TIMES = [1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1];
const STAGE_WEIGHTS = [
  [1 / 5],
  [3 / 40, 9 / 40],
  [44 / 45, -56 / 15, 32 / 9],
  [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
  [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
  [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
];
const ERROR_WEIGHTS = [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40];

// `slack` is how far the orbit may stray from the stored extremes, as a share of their distance.
// Those of chaos and tori come from a finite orbit.
const CLOSED = { tolerance: 1e-10, steps: 100000, slack: 0.02 };
const OPEN = { tolerance: 1e-7, steps: 10000, slack: 0.25 };
const MOST_WORK = 1e7; // operations times steps, so that a click is answered within about a second
const FEWEST_STEPS = 200; // around a cycle, so that it looks smooth
const FLAT = 1e-6; // a variable that moves less than this share of the largest value is constant

// A function that JavaScript lacks gives NaN, and so no shape.
function ratesOf(program, at) {
  const parameters = [...program.parameters];
  program.scanned.forEach((place, j) => (parameters[place] = at[j]));
  const values = new Float64Array(program.operations.length);
  const steps = program.operations.map(([name, value, a = 0, b = 0, c = 0]) => {
    const leaves = [() => value ?? NaN, (t, state) => state[value], () => parameters[value], (t) => t];
    const operation = OPERATIONS[name] ?? Math[name.toLowerCase()] ?? (() => NaN);
    return leaves[LEAVES.indexOf(name)] ?? (() => operation(values[a], values[b], values[c]));
  });
  return (t, state) => {
    steps.forEach((step, i) => (values[i] = step(t, state)));
    return program.rates.map((place) => values[place]);
  };
}

function rungeKuttaStep(rates, t, state, slope, h) {
  const slopes = [slope];
  const change = (weights, i) => h * weights.reduce((sum, weight, stage) => sum + weight * slopes[stage][i], 0);
  let next;
  STAGE_WEIGHTS.forEach((weights, stage) => {
    next = state.map((value, i) => value + change(weights, i));
    slopes.push(rates(t + STAGE_TIMES[stage] * h, next));
  });
  return { next, slope: slopes.at(-1), errors: state.map((_, i) => Math.abs(change(ERROR_WEIGHTS, i))) };
}

// Errors are measured against each variable's size plus its `floor`.
function integrate(rates, start, end, floors, tolerance, mostSteps) {
  const orbit = { times: [0], states: [start] };
  let slope = rates(0, start);
  let h = 1e-6 * Math.min(end, 1);
  for (let tries = 0; tries < mostSteps && orbit.times.at(-1) < end; tries++) {
    const t = orbit.times.at(-1);
    const state = orbit.states.at(-1);
    h = Math.min(h, end / FEWEST_STEPS, end - t);
    const step = rungeKuttaStep(rates, t, state, slope, h);
    const error = Math.max(...step.errors.map((size, i) => size / (tolerance * (Math.abs(state[i]) + floors[i]))));
    if (error <= 1) {
      orbit.times.push(h === end - t ? end : t + h);
      orbit.states.push(step.next);
      slope = step.slope;
    }
    h *= Number.isNaN(error) ? 0.2 : Math.min(Math.max(0.9 * error ** -0.2, 0.2), 5);
  }
  return orbit;
}

// For a map, `images` gives the next state.
function iterate(images, start, steps) {
  const orbit = { times: [0], states: [start] };
  for (let t = 1; t <= steps; t++) {
    orbit.times.push(t);
    orbit.states.push(images(t, orbit.states.at(-1)));
  }
  return orbit;
}

// The orbit on an attractor at the scanned values `at`, or null.
function shapeOf(program, at, attractor, discrete) {
  const { min, max, period } = attractor;
  const state = attractor.state.map((value) => value ?? 0); // a running total has no value, and counts from zero
  const bounded = state.map((_, i) => i).filter((i) => min[i] !== null && max[i] !== null);
  if (!program) return null;
  const flat = FLAT * Math.max(0, ...bounded.flatMap((i) => [Math.abs(min[i]), Math.abs(max[i])]));
  const widths = state.map((_, i) => (bounded.includes(i) ? max[i] - min[i] : 1));
  const floors = widths.map((width, i) => (program.populations[i] ? 0 : width + flat) + 1e-290);
  const { tolerance, steps, slack } = period ? CLOSED : OPEN;
  const mostSteps = Math.min(steps, MOST_WORK / program.operations.length);
  const rates = ratesOf(program, at);
  const orbit = discrete
    ? iterate(rates, state, period ?? mostSteps)
    : integrate(rates, state, period ?? Infinity, floors, tolerance, mostSteps);
  const agrees = (i) => {
    const near = (a, b) => Math.abs(a - b) <= slack * widths[i] + flat;
    const values = orbit.states.map((sample) => sample[i]);
    const least = values.reduce((a, b) => Math.min(a, b));
    const greatest = values.reduce((a, b) => Math.max(a, b));
    return near(least, min[i]) && near(greatest, max[i]) && (!period || near(values.at(-1), values[0]));
  };
  const whole = !period || orbit.times.at(-1) === period;
  return whole && bounded.length && bounded.every(agrees) ? orbit : null;
}
