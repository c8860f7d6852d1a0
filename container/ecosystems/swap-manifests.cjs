// `hide FOLDER...` takes the install scripts out of each folder's package.json, and `restore FOLDER...` puts it back.
const fs = require('fs');
const path = require('path');

const [action, ...folders] = process.argv.slice(2);
const EVENT = /^((pre|post)?(install|prepare)|prepublish|pnpm:devPreinstall)$/;

folders.forEach((folder, index) => {
  const [file, saved] = [path.join(folder, 'package.json'), `/tmp/.runner-manifest-${index}`];
  if (!fs.existsSync(file)) return;
  if (action === 'restore') return fs.writeFileSync(file, fs.readFileSync(saved));
  const text = fs.readFileSync(file, 'utf8');
  fs.writeFileSync(saved, text);
  const manifest = JSON.parse(text.replace(/^\uFEFF/, ''));
  const scripts = Object.entries(manifest.scripts || {}).filter(([name]) => !EVENT.test(name));
  // An `install` that does nothing keeps the manager from compiling a binding.gyp by itself.
  if (fs.existsSync(path.join(folder, 'binding.gyp'))) scripts.push(['install', 'true']);
  fs.writeFileSync(file, `${JSON.stringify({ ...manifest, scripts: Object.fromEntries(scripts) }, null, 2)}\n`);
});
