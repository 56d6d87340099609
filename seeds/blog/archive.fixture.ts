import type { FixtureData } from '../../fixtures.js';

// Enough drafts to fill a few pages.
export default function* archive(): FixtureData {
  yield { $requires: ['demo'] };
  for (let week = 1; week <= 52; week++) {
    yield { 'blog.post': [{ slug: `week-${week}`, title: `Week ${week}`, author: ['writer'] }] };
  }
}
