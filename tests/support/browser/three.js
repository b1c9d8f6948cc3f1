// node three.js FILE.glb|FILE.fbx SECONDS,... CLIP [OUT.png]: plays the file in three.js, and prints what it saw as JSON.
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { visit } from "./chromium.js";

const [file, times, clip, picture] = process.argv.slice(2);
const server = createServer((request, response) => {
  const { pathname } = new URL(request.url, "http://127.0.0.1");
  const path = pathname === "/model" ? file : join(import.meta.dirname, pathname);
  response.writeHead(existsSync(path) ? 200 : 404, { "content-type": path.endsWith(".js") ? "text/javascript" : "text/html" });
  response.end(existsSync(path) ? readFileSync(path) : "");
});
await new Promise((listening) => server.listen(0, "127.0.0.1", listening));
try {
  const seen = await visit(`http://127.0.0.1:${server.address().port}/three.html`, async (page) => {
    const played = await page.evaluate((given) => window.play(...given), [file.endsWith(".fbx"), times.split(",").map(Number), Number(clip)]);
    if (picture) await page.locator("canvas").screenshot({ path: picture });
    return played;
  });
  console.log(JSON.stringify(seen));
} finally {
  server.close();
}
