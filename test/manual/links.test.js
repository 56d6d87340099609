import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import { globSync } from 'tinyglobby';
import { ROOT } from '../support/project.js';

const PAGES = globSync(['*.md', 'docs/**/*.md', 'examples/*/README.md'], { cwd: ROOT });

const proseOf = (page) => fs.readFileSync(path.join(ROOT, page), 'utf8').replace(/^```[^]*?^```$/gm, '');

/** The anchors that GitHub makes of a page's headings. */
function anchorsOf(page) {
  const headings = [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) => heading.toLowerCase());
  return headings.map((heading) => heading.replace(/[^\w -]/g, '').replaceAll(' ', '-'));
}

/** A page's links to other pages of the project, and to itself. */
function linksOf(page) {
  return [...proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].map(([text, file, anchor]) => ({
    text,
    target: file ? path.join(path.dirname(page), file) : page,
    anchor,
  }));
}

const isSound = ({ target, anchor }) => PAGES.includes(target) && (!anchor || anchorsOf(target).includes(anchor));

test('every link leads to a page and a heading that exist', (t) => {
  const broken = PAGES.flatMap((page) =>
    linksOf(page)
      .filter((link) => !isSound(link))
      .map(({ text }) => `${page}: ${text}`),
  );
  t.deepEqual(broken, []);
});

test('the README leads to every page of the manual', (t) => {
  const linked = linksOf('README.md').map(({ target }) => target);
  const unlisted = PAGES.filter((page) => page.startsWith('docs/') && !linked.includes(page));
  t.deepEqual(unlisted, []);
});
