// Solves one line whose places are not known, if its equations are enough.

import type { Lines } from "../base/sparse/lines.ts";
import { CERTAIN } from "../engine/verify/margins.ts";
import type { Noise } from "../engine/verify/product_noise.ts";
import type { Equations } from "./equations.ts";
import { FINE, type FoundEntries, OPEN, READ, ROUGH } from "./found_entries.ts";
import { Guesses } from "./guesses.ts";
import { Likeness } from "./likeness.ts";
import { type LineFit, LineSystem } from "./line_system.ts";
import { agreed, around, locate } from "./prony.ts";

/** The share of right guesses from which a kind pays, and from which it is all but sure. */
const [LIKELY, NEARLY_SURE] = [0.5, 0.9];
/** A long run soon outgrows wrong guesses, unless there is one for each so many spare equations. */
const EQUATIONS_PER_DOUBT = 8;
/** A run is too short for a line if it shows more than so many nodes, and fewer than one in so many is sure. */
const FEW_SURE = 5;
/** A row keeps its errors so many times below what it is allowed, since they are handed on. */
const HANDED_ON = 20;
/** Two values within so many standard errors agree, and a value within half as many is zero. */
const AGREEING = 8;
/** A line whose fit amplifies noise more than this is solved again when there are more equations. */
const MOST_GAIN = 300;
/** An entry below so many times the noise of its line is faint, and so is a misfit of so many times NOISE. */
const [FAINT_ENTRY, FAINT_MISFIT] = [1e5, 5];

/** What a line must meet. */
export interface Standard {
  noise: Noise;
  /** The share of a line that may stay unexplained, for each side. */
  slack: number[];
  /** The error that each row may have. */
  allowed: Float64Array;
}

/** A misfit up to this is noise. */
const NOISE = 6;
/** An entry must stand so many standard errors from zero. A search has many tries to be lucky in. */
const [IF_GUESSED, IF_LOCATED] = [8, 40];
/** Each pass takes the nodes that are sure as given, which leaves more moments for the others. */
const PASSES = 8;
/** How many angles a blurred node may be off by. */
const REACH = 3;
/** A line with more unknowns is left to be read. */
const MOST_PLACES = 400;

export class LineSolver {
  /** Whether the last line had moments to spare and yet failed: its nodes are too close to tell apart. */
  isBlurred = false;
  /** Whether any line has shown entries near its noise. Those can settle on wrong places. */
  hasSeenFaint = false;
  readonly #system: LineSystem;
  readonly #guesses: Guesses;
  readonly #likeness: Likeness;
  #index = 0;
  #best?: LineFit;

  constructor(
    readonly found: FoundEntries,
    readonly equations: Equations,
    readonly side: number,
    readonly standard: Standard,
    hint?: Lines,
  ) {
    this.#system = new LineSystem(found, equations, side);
    this.#guesses = new Guesses(this.#system, hint);
    this.#likeness = new Likeness(this.#system);
  }

  /** Whether a line may close with no search. */
  get hasModels(): boolean {
    return this.#likeness.hasModels;
  }

  /** Tries a line. If it closes, returns the places whose entries it has set. */
  solve(index: number, maySearch = true): number[] | undefined {
    const system = this.#system;
    [this.#index, this.#best, this.isBlurred] = [index, undefined, false];
    system.load(index, this.standard.noise);
    this.#guesses.load(index);
    if (system.isSilent) {
      const line = this.found.first(this.side) + index;
      // The queries of a column leave out closed rows, so its silence says nothing of those.
      if (this.side === 0) this.found.forEach(line, (e) => this.found.set(e, 0, 0));
      [this.found.states[line], this.found.resolutions[line]] = [FINE, 0];
      return [];
    }
    for (const places of this.#likeness.guesses(index)) {
      if (this.#isExact(places, places.length)) return this.#close(this.#best!);
    }
    if (!maySearch) return undefined;
    const [likely, safe] = [this.#guesses.places(LIKELY), this.#guesses.places(NEARLY_SURE)];
    const isLoud = system.loudness.some((loudness) => loudness > CERTAIN);
    if (!this.#search(likely, false) && !(isLoud && this.#search(likely, true))) {
      if (
        EQUATIONS_PER_DOUBT * (likely.length - safe.length) > this.equations.count - likely.length
      ) {
        this.#search(safe, false);
      }
    }
    return this.#best && this.#close(this.#best);
  }

  /** Looks for entries beyond the guesses. Says whether it has explained the line down to its noise. */
  #search(guesses: number[], erase: boolean): boolean {
    const { runs, count } = this.equations;
    if (guesses.length >= Math.min(count, MOST_PLACES)) return false;
    if (!erase && this.#isExact(guesses, guesses.length)) return true;
    const given = [...guesses];
    const unsure: number[][] = [];
    for (let pass = 0, before = -1; pass < PASSES && given.length > before; pass++) {
      before = given.length;
      for (let r = runs.length - 1; r >= 0; r--) {
        const located = locate(this.#system, runs[r], given, erase);
        if (!located) continue;
        if (r === runs.length - 1 && pass === 0) this.isBlurred ||= located.hasRoom;
        // Where hardly a node is sure, the run is too short for the line.
        const nodes = located.places.length;
        if (nodes === 0 && given.length > guesses.length && this.#isExact(given, guesses.length)) {
          return true;
        }
        if (nodes === 0 || (nodes > FEW_SURE && FEW_SURE * located.sure.length < nodes)) continue;
        if (this.#isExact(given.concat(located.places), guesses.length)) return true;
        for (const place of located.sure) given.push(place);
        unsure[r] = located.hasRoom || runs.length > 1 ? located.unsure : [];
      }
      if (given.length === before && runs.length > 1) {
        given.push(...agreed(runs, unsure).filter((place) => !given.includes(place)));
      }
    }
    return unsure.some((nodes) => nodes.length > 0) &&
      this.#searchAround(given, unsure, guesses.length);
  }

  /** Tries the unsure nodes of all the runs at once, and then their neighbours. Other equations tell those apart. */
  #searchAround(given: number[], unsure: number[][], guessed: number): boolean {
    const { runs, count } = this.equations;
    const pool = new Set(given);
    const longest = unsure.findIndex((nodes) => nodes?.length > 0);
    // Several neighbours together can mimic anything near them, so no more may stay than there are nodes.
    const most = given.length + unsure.reduce((count, nodes) => Math.max(count, nodes.length), 0);
    for (let reach = 0; reach <= REACH; reach++) {
      unsure.forEach((nodes, r) => {
        if (reach > 0 && r !== longest) return;
        for (const place of around(runs[r], nodes, reach)) pool.add(place);
      });
      if (pool.size > count - 2) return false;
      if ((reach > 0 || runs.length > 1) && this.#isExact([...pool], guessed, most)) return true;
    }
    return false;
  }

  /** Fits the line on places of which the first are guesses, and keeps the fit if it is the best that will do. */
  #isExact(places: number[], guessed: number, mostEntries = Infinity): boolean {
    const system = this.#system;
    const { slack, noise } = this.standard;
    const most = Math.max(NOISE, slack[this.side] / noise.relative);
    let fit = system.fit(places, most);
    if (!fit) return false;
    const { values, errors } = fit;
    const real = places.filter((place, k) =>
      Math.abs(values[k] + system.knownAt(place)) >
        (k < guessed ? IF_GUESSED : IF_LOCATED) * errors[k]
    );
    if (real.length > mostEntries) return false;
    if (real.length < places.length) {
      // A wrong entry must be fitted to be withdrawn.
      const wrong = places.filter((place) => !real.includes(place) && system.knownAt(place) !== 0);
      fit = system.fit(real.concat(wrong), most);
    }
    if (!fit || !this.#isAccurate(fit) || this.#contradicts(fit)) return false;
    if (!this.#best || fit.misfit < this.#best.misfit) this.#best = fit;
    return fit.misfit <= NOISE;
  }

  /** A row may correct a closed line, but nothing corrects one that was read, and no column corrects a row. */
  #contradicts({ places, values, free }: LineFit): boolean {
    const { states, resolutions } = this.found;
    const first = this.found.first(1 - this.side);
    return places.some((place, k) =>
      k < free && states[first + place] >= (this.side === 0 ? READ : ROUGH) &&
      Math.abs(values[k]) > 2 * resolutions[first + place] && !this.#system.former.includes(place)
    );
  }

  /** Errors are handed on from line to line, so each must stay well within what its row allows. */
  #isAccurate({ places, errors, misfit, free }: LineFit): boolean {
    const { allowed } = this.standard;
    if (this.side === 1) {
      return places.every((i, k) => k >= free || CERTAIN * errors[k] <= allowed[i]);
    }
    const { own, noise } = this.#system;
    let variance = (Math.max(1, misfit) * noise[0]) ** 2;
    for (const error of errors) variance += error * error;
    // No number of products takes a row far below its own noise.
    const limit = Math.max(allowed[this.#index] / HANDED_ON, 2 * NOISE * own * Math.sqrt(1 + free));
    return variance <= limit * limit;
  }

  /** Whether a new value gives way to the old. Only another closed row, which knows it better, has a say. */
  #yields(e: number, crossing: number, value: number, error: number): boolean {
    const { symmetric, states, numbers } = this.found;
    return symmetric && states[crossing] !== OPEN && numbers[2 * e + 1] < error &&
      Math.abs(value - numbers[2 * e]) <= AGREEING * error;
  }

  #close({ places, free, values, errors, misfit }: LineFit): number[] {
    const { found, side } = this;
    const system = this.#system;
    const [line, first] = [found.first(side) + this.#index, found.first(1 - side)];
    // A row that has closed has been judged with the entries that it has.
    const mayChange = (place: number): boolean => side === 0 || found.states[place] === OPEN;
    for (const place of system.former) {
      if (!places.includes(place) && mayChange(place)) found.set(system.entryAt(place), 0, 0);
    }
    let worst = 0;
    for (let k = 0; k < places.length; k++) {
      const [e, error] = [system.entryAt(places[k]), errors[k]];
      const value = values[k] + system.knownAt(places[k]);
      if (k < free) worst = Math.max(worst, error / system.noise[0]);
      if (!mayChange(places[k])) continue;
      if (e < 0) found.add(line, first + places[k], value, error);
      else if (this.#yields(e, first + places[k], value, error)) continue;
      else if (Math.abs(value) <= AGREEING / 2 * error) found.set(e, 0, 0);
      else found.set(e, value, error);
    }
    found.states[line] = misfit > NOISE || worst > MOST_GAIN ? ROUGH : FINE;
    found.resolutions[line] = IF_LOCATED * Math.max(1, misfit) * system.noise[0];
    this.hasSeenFaint ||= misfit > FAINT_MISFIT * NOISE ||
      values.some((value, k) => k < free && Math.abs(value) < FAINT_ENTRY * system.own);
    this.#guesses.learn(places);
    this.#likeness.learn(this.#index);
    return places;
  }
}
