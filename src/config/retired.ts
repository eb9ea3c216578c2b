export { retiredOf } from "./programme.js";
