import { consumeFeed, fileOffsets } from "contrail-es/http";

// Prints each amount, and hangs in the handler of one, so that the test can kill it in the middle of a page.
const [url, file, stuckAt] = process.argv.slice(2);
consumeFeed({
  url,
  offsets: fileOffsets(file),
  limit: 2,
  async onEvent({ data }) {
    console.log(String(data.amount));
    if (data.amount === Number(stuckAt)) await new Promise((resolve) => setTimeout(resolve, 60_000));
  },
});
