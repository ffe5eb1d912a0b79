// Three linked slices, a 3-D view and a cine loop of one image, drawn by NiiVue.
/* global niivue, element, slider, short */
/* exported showImage */
"use strict";

/**
 * @typedef {{triangles: number[], points: number[][], displacements: number[]}} Meshes
 * @typedef {{size: number[], steps: number[], origin: number[], scale: number[], window: number[], bright: number[],
 *     isReduced: boolean, isFlat?: boolean, voxels: string, labels: string[], meshes?: Meshes}} PackedImage
 * @typedef {import("@niivue/niivue").Niivue} Niivue
 */

/**
 * @param {PackedImage} image
 * @returns {Promise<ArrayBuffer>}
 */
async function asNifti({ size, steps, origin, scale, voxels }) {
    const packed = (await fetch(`data:;base64,${voxels}`)).body;
    const levels = new Uint16Array(await new Response(packed?.pipeThrough(new DecompressionStream("gzip"))).arrayBuffer());
    const affine = [steps[0], 0, 0, origin[0], 0, steps[1], 0, origin[1], 0, 0, steps[2], origin[2], 0, 0, 0, 1];
    const unsignedShort = 512, dimensions = 40, slope = 112, intercept = 116;
    const file = /** @type {ArrayBuffer} */ (niivue.NVImage.createNiftiArray(size, steps.map(Math.abs), affine, unsignedShort, levels).buffer);
    const header = new DataView(file);
    [4, ...size].forEach((count, n) => header.setInt16(dimensions + 2 * n, count, true));
    header.setFloat32(slope, scale[1], true);
    header.setFloat32(intercept, scale[0], true);
    return file;
}

/**
 * @param {HTMLElement} parent
 * @param {string} name
 * @param {Partial<import("@niivue/niivue").NVConfigOptions>} options
 * @returns {Promise<Niivue>}
 */
async function openView(parent, name, options) {
    const canvas = element("canvas", { className: name, ariaLabel: name });
    parent.append(element("div", {}, canvas));
    const view = new niivue.Niivue({ dragAndDropEnabled: false, isRadiologicalConvention: true, isSliceMM: true, loadingText: "", fontMinPx: 11, logLevel: "error", ...options });
    await view.attachToCanvas(canvas);
    return view;
}

/**
 * One mesh for each phase, from blue where the wall stands still to red where it moves most.
 * @param {Niivue} view
 * @param {Meshes} meshes
 * @param {boolean} coloured
 */
function addMeshes(view, { triangles, points, displacements }, coloured) {
    const most = Math.max(...displacements, 1);
    const colours = coloured ? displacements.flatMap((mm) => [40 + 215 * Math.max(mm / most, 0), 90, 255 - 215 * Math.max(mm / most, 0), 255]) : [255, 200, 0, 255];
    for (const vertices of points) {
        const mesh = new niivue.NVMesh(new Float32Array(vertices), new Uint32Array(triangles), "ventricle", new Uint8Array(colours), 1, true, view.gl);
        view.addMesh(mesh);
        view.setMeshShader(mesh.id, coloured ? "Phong" : "Crosscut");
    }
}

/**
 * @param {PackedImage} image
 * @param {Niivue[]} views
 * @param {HTMLElement} place Playing pauses while this is hidden.
 * @returns {HTMLElement[]}
 */
function cineControls({ labels, isFlat }, views, place) {
    const show = () => {
        for (const view of views) {
            view.meshes.forEach((mesh, bin) => (mesh.visible = bin === frame.value()));
            view.volumes.forEach((volume) => view.setFrame4D(volume.id, frame.value()));
            view.drawScene();
        }
    };
    const frame = slider("Cine", { min: 0, max: labels.length - 1, step: 1, text: (bin) => labels[bin] }, 0, show);
    const button = element("button", { className: "play" }, "Play");
    let timer = 0;
    const advance = () => {
        if (place.offsetParent) {
            frame.set((frame.value() + 1) % labels.length);
            show();
        }
        timer = window.setTimeout(advance, isFlat ? 40 : 900 / labels.length);
    };
    button.addEventListener("click", () => {
        const start = button.textContent === "Play";
        button.textContent = start ? "Pause" : "Play";
        window.clearTimeout(timer);
        if (start) {
            advance();
        }
    });
    show();
    return labels.length > 1 ? [button, frame.label] : [];
}

/**
 * @param {PackedImage} image
 * @param {Niivue} view
 * @returns {HTMLElement[]}
 */
function windowControls({ window: [black, white], scale: [lowest, step] }, view) {
    const [volume] = view.volumes, span = 4095 * step;
    const apply = () => {
        volume.cal_min = level.value() - width.value() / 2;
        volume.cal_max = level.value() + width.value() / 2;
        view.updateGLVolume();
    };
    const level = slider("Level", { min: lowest, max: lowest + span }, (black + white) / 2, apply);
    const width = slider("Window", { min: span / 500, max: span }, white - black, apply);
    view.onIntensityChange = ({ cal_min: low = 0, cal_max: high = 0 }) => {
        level.set((low + high) / 2);
        width.set(high - low);
    };
    apply();
    return [level.label, width.label];
}

/**
 * @param {PackedImage} image
 * @param {Niivue} view
 * @returns {HTMLElement}
 */
function thresholdControl({ bright: [faint, full], scale: [lowest] }, view) {
    const [volume] = view.volumes;
    const apply = () => {
        volume.cal_min = threshold.value();
        volume.cal_max = threshold.value() + (full - faint) / 2;
        view.updateGLVolume();
    };
    const threshold = slider("3-D from", { min: lowest, max: full }, faint + (full - faint) / 4, apply);
    volume.colormap = "hot";
    apply();
    return threshold.label;
}

/**
 * @param {PackedImage} image
 * @param {HTMLElement} place
 */
async function showImage(image, place) {
    const row = element("div", { className: "views" }), controls = element("div", { className: "controls" }, "Loading the image…");
    const reading = element("output", { className: "reading" });
    const hints = image.isFlat ? "The frames as gating saw them." : "Click or scroll to move through the slices, drag with the right button for the window, and drag the 3-D view to turn it.";
    const reduced = image.isReduced ? ` Shown at ${image.size.slice(0, 3).join("×")} voxels, fewer than the image has.` : "";
    place.append(row, controls, element("p", { className: "hint" }, hints + reduced));

    const file = await asNifti(image);
    const slices = await openView(row, "slices", image.isFlat
        ? { sliceType: niivue.SLICE_TYPE.AXIAL, crosshairWidth: 0, isOrientationTextVisible: false }
        : { multiplanarShowRender: niivue.SHOW_RENDER.NEVER, multiplanarEqualSize: true, crosshairWidth: 0.4, crosshairWidthUnit: "mm", crosshairGap: 12, crosshairColor: [0.3, 0.8, 1, 0.7] });
    await slices.loadFromArrayBuffer(file, "image.nii");
    const views = [slices];
    controls.replaceChildren(...windowControls(image, slices));
    if (!image.isFlat) {
        const solid = await openView(row, "solid", { sliceType: niivue.SLICE_TYPE.RENDER, isOrientCube: true, show3Dcrosshair: false });
        views.push(solid);
        if (image.meshes) {
            addMeshes(slices, image.meshes, false);
            addMeshes(solid, image.meshes, true);
        } else {
            await solid.loadFromArrayBuffer(file, "image.nii");
            controls.append(thresholdControl(image, solid));
        }
        solid.setRenderAzimuthElevation(180, 10);
        slices.onLocationChange = (location) => {
            const { mm, values } = /** @type {{mm: number[], values: {value: number}[]}} */ (location);
            reading.value = `${short(values[0].value)} at ${[-mm[0], -mm[1], mm[2]].map((at) => at.toFixed(1)).join(", ")} mm`;
        };
    }
    controls.append(...cineControls(image, views, place), reading);
}
