// The site's language. Its catalogue is one file in twin/language/catalogues.

import site from "../site.js";

export const { language } = site;
export const entry = (key) => site.words[key];

/** The console's entry `key`, with `values` for its {names}. `count` chooses between `key.one` and `key.other`. */
export function say(key, values = {}) {
  const form = entry("language.singular").split(" ").includes(String(values.count)) ? "one" : "other";
  const template = entry(`console.${key}`) ?? entry(`console.${key}.${form}`);
  return template.replace(/\{(\w+)\}/g, (_, name) => values[name]);
}

export const capitalised = (text) => text.replace(/^./, (first) => first.toUpperCase());

/** Sets the subscripts of N₂O and CO₂, which the service leaves plain for programs. */
export const typeset = (text) => text.replaceAll("N2O", "N₂O").replaceAll("CO2", "CO₂");

/** A signal's name within a sentence. */
export const signalName = (name) => typeset(entry(`console.signal.${name}`) ?? entry(`signal.${name}`) ?? name);

export const label = (name) => capitalised(signalName(name));
