import { expect, test } from "vitest";
import { fitPage } from "../../src/cli/fit-page.js";
import { fitSeries } from "../../src/stats/fit/fit.js";
import { selectCases } from "../../src/stats/timeline/case-series.js";
import { casesInLook, recordsOf, studyOf, WRITTEN_STUDY } from "../support/records.js";

function pageOf(people, changes = {}, oddities = []) {
  const series = selectCases(recordsOf(people), studyOf(changes));
  return fitPage(series, { name: "study.yaml", fit: fitSeries(series, { questions: {} }) }, oddities);
}

test("the page has the estimate, the timing and the oddities, and users' text stays text", () => {
  const exposures = [{ ...WRITTEN_STUDY.exposures[0], name: "<script>" }];
  const odd = { kind: "after-death", level: "serious", table: "events", count: 7, message: "odd rows", remedy: "mend" };
  const page = pageOf(casesInLook(1, 8, 4), { exposures }, [odd]);
  for (const part of ["6.00 (", "Events by time since a dose of &lt;script&gt;", "Read with caution", "odd rows"]) {
    expect(page).toContain(part);
  }
  // Within the quotes of a chart's label it is text as it stands.
  expect(page.replace(/aria-label="[^"]*"/g, "")).not.toMatch(/<script|NaN|undefined/);
});

test.each(["standard", "guarded", "event-dependent-exposure", "semiparametric", "post-exposure"])(
  "the %s model has a page with no case, and with no event in the window",
  (model) => {
    for (const people of [[], casesInLook(1, 0, 4)]) {
      const page = pageOf(people, { model });
      expect(page).toContain("v:risk");
      expect(page).not.toMatch(/NaN|undefined/);
    }
  },
);
