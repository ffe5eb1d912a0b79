// Lays out the sections of the page from its data.
/* global element, short, showArteries, showImage */
"use strict";

/**
 * @typedef {Record<string, unknown> & {warnings: string[], seconds: Record<string, number>}} Results
 * @typedef {{title: string, study: string | null, command: string, lines: string[], results: Results,
 *     pictures: {title: string, png: string}[], image: PackedImage | null}} Section
 * @typedef {{version: string, folder: string, written: string, sections: Section[]}} ReportData
 */

const headlines = [
    ["ejectionFractionPercent", "Ejection fraction", " %"], ["edvMl", "End-diastolic volume", " ml"], ["esvMl", "End-systolic volume", " ml"], ["strokeVolumeMl", "Stroke volume", " ml"],
    ["dyssynchronyIndexPercent", "Dyssynchrony index", " %"],
    ["method", "Method", ""], ["gating", "Phases from", ""], ["heartRateBpm", "Heart rate", " bpm"], ["phase", "Phase", ""], ["confidence", "Confidence", ""],
];
const sources = new Map([["phases", "A list"], ["ecg", "The ECG"], ["image", "The images"]]);

/**
 * @param {(Node | string)[][]} rows
 * @returns {HTMLTableElement}
 */
function table(rows) {
    return element("table", {}, ...rows.map((cells) => element("tr", {}, ...cells.map((cell) => element("td", {}, cell)))));
}

/**
 * @param {string} title
 * @param {Node[]} content
 * @returns {HTMLElement}
 */
function block(title, ...content) {
    return element("div", {}, element("h2", {}, title), ...content);
}

/**
 * @param {Results} results
 * @returns {HTMLElement}
 */
function figures(results) {
    return element("div", { className: "figures" }, ...headlines.filter(([key]) => key in results).map(([key, title, unit]) => {
        const value = results[key];
        return element("div", {}, element("b", {}, (typeof value === "number" ? short(value) : sources.get(String(value)) ?? String(value)) + unit), title);
    }));
}

/**
 * What the command chose by itself stands beside what it was told.
 * @param {Section} section
 * @param {ReportData} report
 * @returns {HTMLElement}
 */
function settings({ command, results, study }, { version, folder, written }) {
    const chosen = ["method", "gating", "phase", "bins", "size", "spacingMm", "centerMm", "iterations", "baseMm", "apexMm", "device"].filter((key) => key in results);
    const rows = [["version", version], ["folder", folder], ["written", written], ...(study ? [["study", study]] : []), ...chosen.map((key) => [key, String(results[key])])];
    return block("To repeat this run", element("pre", { className: "command" }, command), table(rows));
}

/**
 * @param {Section} section
 * @param {ReportData} report
 * @param {HTMLElement} place
 */
async function showSection(section, report, place) {
    const { warnings, seconds } = section.results, viewer = element("div");
    const timings = Object.entries(seconds).map(([stage, value]) => [stage, `${value.toFixed(2)} s`, element("meter", { value: value / seconds.total })]);
    place.append(
        figures(section.results),
        ...warnings.map((warning) => element("p", { className: "warning" }, warning)),
        viewer,
        element("div", { className: "pictures" }, ...section.pictures.map(({ title, png }) => block(title, element("img", { src: `data:image/png;base64,${png}`, alt: title })))),
        element("div", { className: "columns" }, block("Results", element("pre", {}, section.lines.join("\n"))), settings(section, report), block("Timings", table(timings))));
    if ("branches" in section.results) {
        showArteries(/** @type {Results & Arteries} */ (section.results), viewer);
    }
    try {
        if (section.image) {
            await showImage(section.image, viewer);
        }
    } catch (error) {
        viewer.replaceChildren(element("p", { className: "warning" }, `The images cannot be shown; they need a browser with WebGL 2 (${error}).`));
    }
    place.dataset.ready = "true";
}

/** A section is drawn when it is first opened. */
function showReport() {
    const report = /** @type {ReportData} */ (JSON.parse(document.getElementById("data")?.textContent ?? ""));
    const places = report.sections.map(() => element("section"));
    const tabs = report.sections.map(({ title }, n) => element("button", { onclick: () => open(n) }, title));
    const open = (/** @type {number} */ chosen) => {
        places.forEach((place, n) => {
            place.hidden = n !== chosen;
            tabs[n].ariaCurrent = String(n === chosen);
        });
        if (!places[chosen].hasChildNodes()) {
            showSection(report.sections[chosen], report, places[chosen]);
        }
    };
    document.querySelector("nav")?.append(...(tabs.length > 1 ? tabs : []));
    document.querySelector("main")?.append(...places);
    open(tabs.length - 1);
}

showReport();
