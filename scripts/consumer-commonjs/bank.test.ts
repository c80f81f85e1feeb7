import { runBank } from "./bank";

test("commands, views, HTTP and the test helpers work on a real server", runBank);
