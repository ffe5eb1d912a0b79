// A coronary tree in 3-D, coloured by its diameter, and the table of its stenoses. It turns as a C-arm does.
/* global element, slider */
/* exported showArteries */
"use strict";

/**
 * @typedef {{pointsMm: number[][], diametersMm: number[], graded: boolean[]}} Branch
 * @typedef {{branch: number, distanceMm: number, positionMm: number[], minimalDiameterMm: number, referenceDiameterMm: number,
 *     diameterStenosisPercent: number, lengthMm: number, viewDegrees: number[]}} Stenosis
 * @typedef {{branches: Branch[], stenoses: Stenosis[]}} Arteries
 * @typedef {{place: number[], diameter: number, graded: boolean}} Ball
 */

const widestColouredMm = 5;

/**
 * From red for a closed lumen, through yellow and green, to blue.
 * @param {number} diameter
 * @param {number} lightness
 * @returns {string}
 */
function diameterColour(diameter, lightness) {
    return `hsl(${240 * Math.min(diameter / widestColouredMm, 1) ** 1.5} 90% ${lightness}%)`;
}

/**
 * The lumen as balls, close enough together to look like a tube.
 * @param {Branch} branch
 * @returns {Ball[]}
 */
function lumenBalls({ pointsMm, diametersMm, graded }) {
    return pointsMm.slice(1).flatMap((to, n) => [0, 1 / 3, 2 / 3].map((share) => ({
        place: pointsMm[n].map((from, axis) => from + share * (to[axis] - from)),
        diameter: diametersMm[n] + share * (diametersMm[n + 1] - diametersMm[n]),
        graded: graded[n],
    })));
}

/**
 * The picture's right, its top and the way to the detector, in LPS.
 * @param {number} primaryDegrees
 * @param {number} secondaryDegrees
 * @returns {number[][]}
 */
function detectorAxes(primaryDegrees, secondaryDegrees) {
    const primary = primaryDegrees * Math.PI / 180;
    const secondary = secondaryDegrees * Math.PI / 180;
    const level = [Math.sin(primary), -Math.cos(primary)];
    return [
        [Math.cos(primary), Math.sin(primary), 0],
        [...level.map((part) => -part * Math.sin(secondary)), Math.cos(secondary)],
        [...level.map((part) => part * Math.cos(secondary)), Math.sin(secondary)],
    ];
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Arteries} arteries
 * @param {number[][]} axes
 */
function drawTree(canvas, { branches, stenoses }, axes) {
    const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    const balls = branches.flatMap(lumenBalls);
    const centre = [0, 1, 2].map((axis) => {
        const places = branches.flatMap(({ pointsMm }) => pointsMm.map((point) => point[axis]));
        return (Math.min(...places) + Math.max(...places)) / 2;
    });
    const reach = balls.reduce((most, { place }) => Math.max(most, Math.hypot(...place.map((at, axis) => at - centre[axis]))), 0);
    const scale = canvas.height / 2 / (reach + widestColouredMm);
    const project = (/** @type {number[]} */ place) => {
        const [right, up, depth] = axes.map((axis) => axis.reduce((sum, part, n) => sum + part * (place[n] - centre[n]), 0));
        return { x: canvas.width / 2 + scale * right, y: canvas.height / 2 - scale * up, depth };
    };
    const circle = (/** @type {number} */ x, /** @type {number} */ y, /** @type {number} */ radius) => {
        pen.beginPath();
        pen.arc(x, y, radius, 0, 2 * Math.PI);
    };

    pen.clearRect(0, 0, canvas.width, canvas.height);
    const farthestFirst = balls.map((ball) => ({ ...ball, ...project(ball.place) })).sort((a, b) => a.depth - b.depth);
    for (const { x, y, depth, diameter, graded } of farthestFirst) {
        const lightness = 48 + 20 * depth / reach;
        pen.fillStyle = graded ? diameterColour(diameter, lightness) : `hsl(0 0% ${lightness}%)`;
        circle(x, y, scale * diameter / 2);
        pen.fill();
    }

    pen.font = "24px system-ui, 'DejaVu Sans', sans-serif";
    pen.fillStyle = "#9aa5b1";
    branches.forEach(({ pointsMm }, n) => {
        const { x, y } = project(pointsMm[pointsMm.length - 1]);
        pen.fillText(String(n), x + 10, y + 20);
    });
    pen.fillStyle = pen.strokeStyle = "white";
    pen.lineWidth = 2;
    for (const { positionMm, diameterStenosisPercent } of stenoses) {
        const { x, y } = project(positionMm);
        circle(x, y, 4 * scale);
        pen.stroke();
        pen.fillText(`${diameterStenosisPercent.toFixed(0)}%`, x + 4 * scale + 6, y);
    }
}

/** @returns {HTMLElement} */
function diameterLegend() {
    const marks = Array.from({ length: widestColouredMm + 1 }, (_, mm) => mm);
    const legend = element("div", { className: "legend" }, ...marks.map((mm) => element("span", {}, `${mm} mm`)));
    legend.style.backgroundImage = `linear-gradient(to right, ${marks.map((mm) => diameterColour(mm, 48))})`;
    return legend;
}

const primaryName = (/** @type {number} */ degrees) => `${degrees < 0 ? "RAO" : "LAO"} ${Math.abs(degrees)}°`;
const secondaryName = (/** @type {number} */ degrees) => `${degrees < 0 ? "caudal" : "cranial"} ${Math.abs(degrees)}°`;

/**
 * @param {Stenosis[]} stenoses
 * @param {(primary: number, secondary: number) => void} turn
 * @returns {HTMLElement}
 */
function stenosisTable(stenoses, turn) {
    if (stenoses.length === 0) {
        return element("p", {}, "No stenosis of 25% or more was found.");
    }
    const heads = ["", "Stenosis", "Branch", "Minimal", "Reference", "Length", "Best view"];
    const rows = stenoses.map((one, n) => {
        const [primary, secondary] = one.viewDegrees;
        return [
            String(n + 1),
            `${one.diameterStenosisPercent.toFixed(0)}%`,
            `${one.branch}, at ${one.distanceMm.toFixed(0)} mm`,
            `${one.minimalDiameterMm.toFixed(2)} mm`,
            `${one.referenceDiameterMm.toFixed(2)} mm`,
            `${one.lengthMm.toFixed(1)} mm`,
            element("button", { onclick: () => turn(primary, secondary) }, `${primaryName(primary)}, ${secondaryName(secondary)}`),
        ];
    });
    return element("table", { className: "stenoses" },
        element("tr", {}, ...heads.map((head) => element("th", {}, head))),
        ...rows.map((cells) => element("tr", {}, ...cells.map((cell) => element("td", {}, cell)))));
}

/**
 * @param {Arteries} arteries
 * @param {HTMLElement} place
 */
function showArteries(arteries, place) {
    const canvas = element("canvas", { className: "tree", ariaLabel: "The coronary tree", width: 1200, height: 1000 });
    const draw = () => drawTree(canvas, arteries, detectorAxes(primary.value(), secondary.value()));
    const primary = slider("Primary", { min: -180, max: 180, step: 1, text: primaryName }, 0, draw);
    const secondary = slider("Secondary", { min: -90, max: 90, step: 1, text: secondaryName }, 0, draw);
    const turn = (/** @type {number} */ primaryDegrees, /** @type {number} */ secondaryDegrees) => {
        primary.set(primaryDegrees);
        secondary.set(secondaryDegrees);
        draw();
    };
    canvas.addEventListener("pointermove", ({ buttons, movementX, movementY }) => {
        if (buttons) {
            turn(primary.value() - movementX, secondary.value() + movementY);
        }
    });
    const hint = "Drag the tree to turn it, or choose a best view. Nearer vessels are lighter. Grey stretches, here and in the curves, are too blurred or faint to grade.";
    place.append(element("div", { className: "columns arteries" },
        element("div", {}, canvas, diameterLegend(), element("div", { className: "controls" }, primary.label, secondary.label)),
        element("div", {}, stenosisTable(arteries.stenoses, turn), element("p", { className: "hint" }, hint))));
    draw();
}
