import { runBank } from "./bank";

runBank().then(() => console.log("done"));
