// Tables of keys, from zod schemas.
import { oldestAge, youngestAge } from "../../../dist/config/ages.js";
import { days, offset, whereSchema } from "../../../dist/config/definitions.js";
import { INTERNAL_KEYS } from "../../../dist/config/issues.js";
import { periodSchema } from "../../../dist/config/monitor.js";
import { monthDay } from "../../../dist/config/study.js";
import { date, identifier, text } from "../../../dist/config/values.js";
import { schemaOfWritten } from "../../../dist/config/written.js";
import { formatDay } from "../../../dist/stats/day.js";
import { count } from "../../../dist/web/api/fields/values.js";
import { code, orList, table } from "./markdown.mjs";

/** The kinds of value that the pages explain in their prose. */
const NAMED = new Map([
  [text, "text"],
  [date, "date"],
  [identifier, "name"],
  [periodSchema, "period"],
  [youngestAge, "age"],
  [oldestAge, "age"],
  [monthDay, "`MM-DD`"],
  [days, "days"],
  [offset, "offset"],
  [whereSchema._zod.parent, "filter"],
  [count, "count"],
]);

const nameOf = (schema) => schema && (NAMED.get(schema) ?? nameOf(schema._zod.parent));

/** The schema and each that it wraps, down to the one that says what is written. */
function layersOf(schema) {
  const { type, innerType, in: first, out } = schema.def;
  const piped = type === "pipe" ? (out.def.type === "transform" ? first : out) : undefined;
  const inner = nameOf(schema) ? undefined : (schemaOfWritten(schema) ?? innerType ?? piped);
  return inner ? [schema, ...layersOf(inner)] : [schema];
}

const metaOf = (schema, key) =>
  layersOf(schema)
    .find((layer) => layer.meta()?.[key])
    ?.meta()[key];

/** The mappings that a value can be or hold, each with the step that leads into it. */
function mappingsOf(schema, step = "") {
  const { def, shape } = layersOf(schema).at(-1);
  if (def.type === "union") return def.options.flatMap((option) => mappingsOf(option, step));
  if (def.type === "array") return mappingsOf(def.element, `${step}[]`);
  if (def.type === "record") return mappingsOf(def.valueType, `${step}.NAME`);
  const fields = Object.entries(shape ?? {}).filter(
    ([key, field]) => !INTERNAL_KEYS.has(key) && layersOf(field).at(-1).def.type !== "never",
  );
  return fields.length > 0 ? [{ step, fields, isOpen: def.catchall?.def.type === "unknown" }] : [];
}

/** What the checks allow of a number or a length. */
function rangeOf(checks) {
  const [low, high] = [/greater_than|min_length/, /less_than|max_length/].map((kind) =>
    checks.findLast(({ check }) => kind.test(check)),
  );
  const figure = ({ value, minimum, maximum }) =>
    (value ?? minimum ?? maximum).toLocaleString("en", { maximumFractionDigits: 12 });
  const from = low && `${low.inclusive === false ? "above" : "from"} ${figure(low)}`;
  const to =
    high && `${high.inclusive === false ? "below" : low?.inclusive === false || !low ? "up to" : "to"} ${figure(high)}`;
  return [from, to].filter(Boolean).join(low?.inclusive === false ? " and " : " ");
}

const plural = (type) => type.replace(/^(mapping|name|age|date|pair|(whole )?number)\b/, "$&s");
const items = (range) =>
  `${range.replace(/^from (\d+)$/, "at least $1").replace(/^from /, "")} ${range === "from 1" ? "item" : "items"}`;

function typeOf(schema) {
  const layers = layersOf(schema);
  const last = layers.at(-1);
  const { def } = last;
  const checks = layers
    .flatMap((layer) => [...(layer.def.in?.def.checks ?? []), ...(layer.def.checks ?? [])])
    .map((check) => check._zod.def);
  const range = rangeOf(checks);
  const orNull = layers.some((layer) => layer.def.type === "nullable" && !nameOf(layer)) ? ", or `null`" : "";
  const takesOne = layers.some((layer) => Array.isArray(layer.def.in?.def.transform?.("one")));
  const words = {
    string: () => ({ date: "date", datetime: "time" })[def.format] ?? `text${range && `, ${range} characters`}`,
    number: () =>
      `${[def, ...checks].some(({ format }) => format === "safeint") ? "whole " : ""}number ${range}`.trim(),
    boolean: () => "`true` or `false`",
    literal: () => orList(def.values.map(code)),
    enum: () => orList(Object.values(def.entries).map(code)),
    union: () => [...new Set(def.options.map(typeOf))].filter((type) => type !== code("")).join(", or "),
    array: () =>
      `${takesOne ? "one item, or a " : ""}list of ${plural(typeOf(def.element))}${range && ` (${items(range)})`}`,
    tuple: () => "pair",
    record: () => (def.valueType.def.type === "unknown" ? "mapping" : `mapping of names to ${typeOf(def.valueType)}`),
    object: () => "mapping",
    unknown: () => "see its meaning",
  };
  return (nameOf(last) ?? words[def.type]()) + orNull;
}

function defaultOf(schema) {
  if (!schema.safeParse(undefined).success) return "required";
  const value = layersOf(schema).find(({ def }) => def.type === "default")?.def.defaultValue;
  const plain =
    value === undefined || typeof value === "object" ? "" : code(typeOf(schema) === "date" ? formatDay(value) : value);
  return metaOf(schema, "default") ?? plain;
}

const signatures = new WeakMap();

/** All that a table would say of it, so that two schemas that read alike stand once. */
function signatureOf(schema) {
  const inner = () => mappingsOf(schema).map(({ fields }) => fields.map(([key, field]) => [key, signatureOf(field)]));
  if (!signatures.has(schema))
    signatures.set(schema, String([typeOf(schema), defaultOf(schema), metaOf(schema, "description"), inner()]));
  return signatures.get(schema);
}

const isSameField = ([key, a], [other, b]) => key === other && signatureOf(a) === signatureOf(b);
const holds = (fields, part) => part.every((field) => fields.some((other) => isSameField(field, other)));
const less = (fields, part) => fields.filter((field) => !holds(part, [field]));
const kindOf = ({ fields }) => layersOf(new Map(fields).get("kind") ?? text).at(-1).def.values?.[0];

/** `root.key.key` is the mappings there. `:KIND` picks one of them, and `:shared` the keys that most have in common. */
export function mappingsAt(roots, address) {
  const [path, kind] = address.split(":");
  const [root, ...keys] = path.split(".");
  const found = keys.reduce(
    (mappings, key) => mappingsOf(new Map(mappings.flatMap(({ fields }) => fields)).get(key)),
    mappingsOf(roots[root]),
  );
  if (kind !== "shared") return found.filter((mapping) => !kind || kindOf(mapping) === kind);
  const count = (field) => found.filter(({ fields }) => holds(fields, [field])).length;
  const most = Math.max(...found[0].fields.map(count));
  return [{ fields: found[0].fields.filter((field) => count(field) === most) }];
}

/**
 * The table of one of a page's `sections`. Keys that have a section of their own, or that an earlier table has given,
 * become a link. With `isInput`, the keys are ones that users write, and each must be described.
 */
export function keyTable(section, sections, given, isInput) {
  const known = sections
    .flatMap(({ link, mappings }) => mappings.map(({ fields }) => ({ link, fields })))
    .sort((a, b) => b.fields.length - a.fields.length);

  function divide(all, ownLink) {
    const links = [];
    let fields = all;
    for (const other of known.filter(({ link }) => link !== ownLink)) {
      if (!holds(fields, other.fields)) continue;
      links.push(other.link);
      fields = less(fields, other.fields);
    }
    return { links, fields };
  }

  /** A long text that the page has already is replaced by a link to it. */
  function saidOnce(text, path, isLong) {
    if (!isLong(text)) return text;
    const earlier = given.find((each) => each.text === text);
    if (!earlier) given.push({ text, link: `[${code(path)}](#${section.anchor})` });
    return earlier ? `as ${earlier.link}` : text;
  }

  /** A plain field within an answer is only named in its parent's row, unless there is something new to say of it. */
  function needsRow([key, schema]) {
    const [type, description] = [typeOf(schema), metaOf(schema, "description")];
    if (isInput || mappingsOf(schema).length > 0) return true;
    if (!description) return type.replace(/`(true|false|null)`/g, "").includes("`");
    return !given.some(({ field }) => field === key + description);
  }

  function rowsOf(fields, prefix) {
    return fields.flatMap(([key, schema]) => {
      const [path, description] = [prefix + key, metaOf(schema, "description")];
      if (isInput && !description) throw new Error(`${section.address}: the key ${path} needs a .describe()`);
      given.push({ field: key + description });
      const [links, named, inner] = [new Set(), new Set(), []];
      for (const { step, fields: all, isOpen } of mappingsOf(schema)) {
        // Such a mapping hands its keys on, to be checked and described elsewhere.
        if (isInput && isOpen && all.every(([, field]) => !metaOf(field, "description"))) continue;
        const own = divide(all);
        const earlier = given.find(({ fields }) => fields?.length === own.fields.length && holds(fields, own.fields));
        const isPlain = !own.fields.some(needsRow);
        for (const link of [...own.links, ...(earlier && !isPlain ? [earlier.link] : [])]) links.add(link);
        if (earlier && !isPlain) continue;
        if (own.fields.length > 1) given.push({ fields: own.fields, link: `[${code(path)}](#${section.anchor})` });
        // The fields of a union's branches all keep their rows, so that each is seen to belong to its branch.
        const shown = mappingsOf(schema).length > 1 ? own.fields : own.fields.filter(needsRow);
        for (const [name] of less(own.fields, shown)) named.add(code(name));
        inner.push(...rowsOf(shown, `${path}${step}.`));
      }
      const see = [...links].join(isInput ? ", " : " and ");
      const type = saidOnce(typeOf(schema), path, (text) => text.split(", ").length > 5 && /`$/.test(text));
      const optional = schema.safeParse(undefined).success ? "optional " : "";
      const cells = isInput
        ? [see ? `${type}: see ${see}` : type, defaultOf(schema)]
        : [optional + inJson(type, see) + (named.size > 0 ? `, with ${[...named].join(", ")}` : "")];
      return [[code(path), ...cells, description ?? ""], ...inner];
    });
  }

  const links = new Set();
  const kinds = section.mappings.length > 1 && section.mappings.every(kindOf) ? section.mappings.map(kindOf) : [];
  const rows = section.mappings.flatMap((mapping, at) => {
    const own = divide(mapping.fields, section.link);
    for (const link of own.links) links.add(link);
    if (kinds.length === 0) return rowsOf(own.fields, "");
    const options = own.fields.filter(([key]) => key !== "kind");
    return rowsOf(options, "").map((row) => row.with(-1, `For ${code(kinds[at])}. ${row.at(-1)}`));
  });
  if (kinds.length > 0) {
    const meanings = section.mappings.map(({ fields }) => metaOf(new Map(fields).get("kind"), "description"));
    rows.unshift([code("kind"), orList(kinds.map(code)), "required", [...new Set(meanings)].join(" ")]);
  }
  const noun = isInput ? "key" : "field";
  const also = links.size > 0 ? `It has the ${noun}s under ${[...links].join(" and ")}, and these.\n\n` : "";
  const short = (isInput ? starred(rows) : joined(rows)).map((row) => {
    const meaning = saidOnce(row.at(-1), row[0].split("`")[1], (text) => text.split(" ").length > 17);
    return row.with(-1, meaning.replace(/^as (\[.*)/, "As for $1."));
  });
  return also + table([noun, "value", ...(isInput ? ["default"] : []), "meaning"], short);
}

/** A type in JSON's words. An object whose fields are given elsewhere is only the link to them. */
function inJson(type, see) {
  return type
    .replace("`true` or `false`", "boolean")
    .replaceAll("whole number", "integer")
    .replace(/(`?), or `null`$/, (_, listed) => (listed ? "`, or null" : " or null"))
    .replace("mapping of names to", "object, by name, of")
    .replace(/mappings?/, (word) => see.replace(/\[An? /g, "[") || word.replace("mapping", "object"));
}

/** Rows `a.b.c` that differ only in `b` become one row `a.*.c`, where every such `b` has one. */
function starred(rows) {
  const pattern = ([name, ...rest]) => /^`\w+\.\w+\.\w+`$/.test(name) && String([name.replace(/\.\w+\./, ".*."), rest]);
  const siblings = ([name]) => rows.filter(([other]) => other.replace(/\w+`$/, "") === name.replace(/\w+\.\w+`$/, ""));
  return rows.flatMap((row) => {
    const same = rows.filter((other) => pattern(row) && pattern(other) === pattern(row));
    if (same.length < 2 || same.length < siblings(row).length) return [row];
    return row === same.at(-1) ? [row.with(0, row[0].replace(/\.\w+\./, ".*."))] : [];
  });
}

/** An answer that only wraps what other sections describe, in one line. */
export function wrapperText(mapping, sections) {
  const parts = mapping.fields.map(([key, schema]) => {
    const [inner] = mappingsOf(schema);
    if (!inner) return code(key);
    const isIt = ({ mappings: [{ fields }] }) => fields.length === inner.fields.length && holds(fields, inner.fields);
    return `${code(key)}, a list of ${sections.find(isIt).link}`;
  });
  return parts.join("; ");
}

/** Neighbours that differ in nothing but their names share a row. */
function joined(rows) {
  const all = [];
  for (const [name, ...rest] of rows) {
    const last = all.at(-1);
    const parent = (path) => path.replace(/\w+`.*/, "");
    const isAlike =
      last &&
      String(last.slice(1)) === String(rest) &&
      parent(last[0]) === parent(name) &&
      !/object|\]\(/.test(rest[0]);
    if (isAlike) last[0] += `, ${name.replace(/[^`]*\./, ".")}`;
    else all.push([name, ...rest]);
  }
  return all;
}
