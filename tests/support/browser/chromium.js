// Headless Chromium with software WebGL. `visit` returns what `look` does, and what went wrong or was fetched meanwhile.
import { chromium } from "playwright-core";

export async function visit(address, look) {
  const args = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-background-networking"];
  const browser = await chromium.launch({ executablePath: process.env.ARTIRIG_CHROMIUM, args });
  try {
    const page = await browser.newPage({ viewport: { width: 1100, height: 900 } });
    const [problems, fetched] = [[], []];
    page.on("pageerror", (error) => problems.push(error.message));
    page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
    page.on("request", (request) => request.url().startsWith("data:") || fetched.push(request.url()));
    await page.goto(address);
    return { ...(await look(page)), problems, fetched };
  } finally {
    await browser.close();
  }
}
