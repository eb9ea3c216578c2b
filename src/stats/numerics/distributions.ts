/** The standard normal's 97.5% point, for 95% intervals. */
export const Z_95 = 1.959963984540054;

/** Stirling's series, after shifting the argument up to where it is exact to double precision. */
export function logGamma(x: number): number {
  let shift = 1;
  let z = x;
  for (; z < 15; z++) shift *= z;
  const r = 1 / (z * z);
  const series = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r / 1188)))) / z;
  return (z - 0.5) * Math.log(z) - z + 0.5 * Math.log(2 * Math.PI) + series - Math.log(shift);
}

/** Q(a, x): the chance that a gamma variable of shape a and scale 1 exceeds x. */
function gammaUpperTail(a: number, x: number): number {
  if (x <= 0) return 1;
  if (x === Infinity) return 0;
  const scale = Math.exp(a * Math.log(x) - x - logGamma(a));
  return x < a + 1 ? 1 - scale * lowerSeries(a, x) : scale / upperFraction(a, x);
}

/** log Q(a, x) as a function of x. It keeps its digits where Q itself would round to 0 or to 1. */
export function logGammaTail(a: number): (x: number) => number {
  const logNorm = logGamma(a);
  return (x) => {
    if (x <= 0) return 0;
    if (x === Infinity) return -Infinity;
    const logScale = a * Math.log(x) - x - logNorm;
    return x < a + 1 ? Math.log1p(-Math.exp(logScale) * lowerSeries(a, x)) : logScale - Math.log(upperFraction(a, x));
  };
}

function lowerSeries(a: number, x: number): number {
  let sum = 1 / a;
  for (let n = 1, term = sum; term > sum * 1e-17; n++) {
    term *= x / (a + n);
    sum += term;
  }
  return sum;
}

/** Legendre's continued fraction, by Lentz's method. */
function upperFraction(a: number, x: number): number {
  let fraction = x + 1 - a;
  for (let n = 1, c = fraction, d = 0, change = 0; Math.abs(change - 1) > 1e-15; n++) {
    const numerator = n * (a - n);
    const denominator = x + 1 - a + 2 * n;
    d = 1 / (denominator + numerator * d);
    c = denominator + numerator / c;
    change = c * d;
    fraction *= change;
  }
  return fraction;
}

export function chiSquareUpperTail(statistic: number, degreesOfFreedom: number): number {
  return gammaUpperTail(degreesOfFreedom / 2, statistic / 2);
}

/** The chance of `count` or fewer. */
export function binomialCdf(count: number, trials: number, chance: number): number {
  let sum = 0;
  for (let k = 0; k <= count; k++) sum += binomialProbability(k, trials, chance);
  return sum;
}

/** For a chance strictly between 0 and 1. */
export function binomialProbability(count: number, trials: number, chance: number): number {
  const ways = logGamma(trials + 1) - logGamma(count + 1) - logGamma(trials - count + 1);
  return Math.exp(ways + count * Math.log(chance) + (trials - count) * Math.log1p(-chance));
}

export function normalCdf(z: number): number {
  const tail = gammaUpperTail(0.5, (z * z) / 2) / 2;
  return z < 0 ? tail : 1 - tail;
}

export function normalQuantile(p: number): number {
  if (p > 0.5) return -normalQuantile(1 - p);
  // Newton's method on the log of the distribution function, which is concave, so it cannot overshoot from below.
  let z = -Math.sqrt(-2 * Math.log(p));
  for (let step = 1; Math.abs(step) > 1e-13; z += step) {
    const cdf = normalCdf(z);
    step = (Math.log(p / cdf) * cdf * Math.sqrt(2 * Math.PI)) / Math.exp((-z * z) / 2);
  }
  return z;
}
