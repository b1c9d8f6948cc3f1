// node page.js FILE.html: uses the report as a reader would, and prints what it saw as JSON.
import { pathToFileURL } from "node:url";
import { visit } from "./chromium.js";

const seen = await visit(pathToFileURL(process.argv[2]).href, async (page) => {
  await page.waitForSelector("#fallback", { state: "hidden" });
  const picture = () => page.$eval("#view", (canvas) => canvas.toDataURL());
  const clock = async () => parseFloat(await page.textContent("#clock"));
  const pictures = [await picture()];

  const plot = page.locator("figure svg").first();
  await plot.scrollIntoViewIfNeeded();
  const tick = await plot.getByText("0.2", { exact: true }).boundingBox();
  await page.mouse.click(tick.x + tick.width / 2, tick.y - 30);
  const [clicked, label] = [await clock(), await page.textContent("#label")];
  pictures.push(await picture());

  await page.locator("#view").dragTo(page.locator("#view"), { targetPosition: { x: 300, y: 200 } });
  pictures.push(await picture());
  await page.click("[data-view=top]");
  pictures.push(await picture());

  await page.click("#play");
  await page.waitForFunction(() => document.getElementById("play").textContent === "Play");
  const media = await page.$$eval("audio, video", (all) => all.map((each) => [each.localName, each.duration, each.played.length]));
  const [download] = await Promise.all([page.waitForEvent("download"), page.getByText("Save as SVG").first().click()]);
  await page.setViewportSize({ width: 360, height: 700 });
  return {
    clicked,
    label,
    ended: await clock(),
    pictures: new Set(pictures).size,
    media,
    saved: download.suggestedFilename(),
    overflow: await page.evaluate(() => document.documentElement.scrollWidth - innerWidth),
    title: await page.textContent("h1"),
    text: await page.textContent("main"),
    elements: await page.$$eval("*", (all) => [...new Set(all.map((each) => each.localName))]),
    scripts: await page.$$eval("script", (all) => all.length),
  };
});
console.log(JSON.stringify(seen));
