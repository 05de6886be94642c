// Writes the bundle that every report holds, and the licences of all that went into it.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

const target = "../src/report/vendor";
const { metafile } = await build({
  entryPoints: ["libraries.js"],
  outfile: `${target}/libraries.min.js`,
  bundle: true,
  minify: true,
  legalComments: "none",
  metafile: true,
});

const used = Object.entries(Object.values(metafile.outputs)[0].inputs).filter(([, input]) => input.bytesInOutput > 0);
const folders = new Set(used.flatMap(([path]) => path.match(/^.*node_modules\/(@[^/]+\/)?[^/]+/)?.[0] ?? []));
const notice = (folder) => {
  const { name, version } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
  const file = readdirSync(folder).find((own) => /^licen[cs]e/i.test(own));
  return `=== ${name} ${version} ===\n\n${readFileSync(`${folder}/${file}`, "utf8").trim()}\n`;
};
writeFileSync(`${target}/LICENSES.txt`, [...folders].sort().map(notice).join("\n"));
