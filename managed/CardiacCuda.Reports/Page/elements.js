// Building blocks of the page. Strings become text nodes and never markup.
/* exported element, slider, short */
"use strict";

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
function element(tag, properties = {}, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
}

/**
 * @param {number} value
 * @returns {string}
 */
function short(value) {
    return String(Math.abs(value) >= 100 ? Math.round(value) : Number(value.toPrecision(3)));
}

/**
 * @typedef {{label: HTMLLabelElement, value: () => number, set: (value: number) => void}} Slider
 * @param {string} name
 * @param {{min: number, max: number, step?: number, text?: (value: number) => string}} range
 * @param {number} first
 * @param {() => void} changed
 * @returns {Slider}
 */
function slider(name, { min, max, step, text = short }, first, changed) {
    const input = element("input", { type: "range", name, min: String(min), max: String(max), step: String(step ?? "any") });
    const shown = element("output");
    const set = (/** @type {number} */ value) => {
        input.value = String(value);
        shown.value = text(input.valueAsNumber);
    };
    input.addEventListener("input", () => {
        set(input.valueAsNumber);
        changed();
    });
    set(first);
    return { label: element("label", {}, `${name} `, input, " ", shown), value: () => input.valueAsNumber, set };
}
