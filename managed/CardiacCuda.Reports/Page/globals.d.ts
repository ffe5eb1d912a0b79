// NiiVue's bundle, which the page holds, defines this.
declare const niivue: typeof import("@niivue/niivue");
