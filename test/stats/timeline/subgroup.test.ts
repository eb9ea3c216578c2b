import { describe, expect, test } from "vitest";
import { caseRequest } from "../../../src/records/case-request.js";
import { prepareWhole } from "../../../src/records/prepare.js";
import { selectCases } from "../../../src/stats/timeline/case-series.js";
import { dataDigest } from "../../support/digest.js";
import { casesInLook, fitOf, recordsOf, studyOf, termOf } from "../../support/records.js";

const of = (sex: string, inWindow: number, outside: number) =>
  casesInLook(1, inWindow, outside, `${sex}:`).map((person) => ({ ...person, sex }));
const where = (values) => ({ observation: { where: values } });

describe("observation.where", () => {
  const people = [...of("male", 6, 6), ...of("female", 2, 12), ...of("", 1, 1)];

  test("keeps the people with a listed value, and nobody else", () => {
    // A quarter of each case's days are at risk, so the relative incidence is 3 x in / out.
    expect(termOf(fitOf(people, where({ sex: ["male"] }))).ri).toBeCloseTo(3, 6);
    expect(termOf(fitOf(people, where({ Sex: "female" }))).ri).toBeCloseTo(0.5, 6);
    expect(fitOf(people, where({ sex: ["male", ""] }))).toMatchObject({ cases: 14, exclusions: { notObserved: 0 } });
  });

  test("asks the source for the attribute, and refuses one that the persons lack", () => {
    expect(caseRequest(studyOf(where({ sex: ["male"] }))).attributes).toEqual(["sex"]);
    expect(() => fitOf(people, where({ region: ["north"] }))).toThrow(/"region".*they have: sex/);
  });

  test("other people's records leave the subgroup's digest alone", () => {
    const digest = (some) => dataDigest(selectCases(recordsOf(some), studyOf(where({ sex: ["male"] }))));
    expect(digest(people)).toBe(digest(of("male", 6, 6)));
    expect(digest(people)).not.toBe(digest(of("male", 6, 7)));
  });

  test.each([
    [["male"], [["subgroup-unknown", "warning", 2]]],
    [["Male", ""], [["subgroup-look-alike", "serious", 12]]],
    [
      ["m"],
      [
        ["subgroup-unmatched", "serious", 1],
        ["subgroup-unknown", "warning", 2],
      ],
    ],
    [["male", "femal", ""], [["subgroup-unmatched", "warning", 1]]],
  ])("says what %j leaves out", (sex, expected) => {
    const whole = { records: recordsOf(people), extractedThrough: 39, datesAreAges: false, oddities: [] };
    const { oddities } = prepareWhole(whole, caseRequest(studyOf(where({ sex }))));
    const found = oddities.filter(({ kind }) => kind.startsWith("subgroup"));
    expect(found.map(({ kind, level, count }) => [kind, level, count])).toEqual(expected);
  });

  test.each([{}, { sex: [] }, { sex: null }, { sex: ["a"], Sex: ["b"] }])("refuses %j", (values) => {
    expect(() => studyOf(where(values))).toThrow();
  });
});
