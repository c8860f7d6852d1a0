/** The line of any phase of an image's build. */
export const BUILDS = /^\S (image|toolchain|packages|setup) {2}/m;
