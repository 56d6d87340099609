import { record } from './project.js';

export const install = (p, records, options) =>
  p.write({ 'seeds/blog/initial_data.json': records }).api.migrate(options);
export const tag = (pk, slug, label = null) => record('blog.tag', pk, { slug, label });
export const fates = ({ initialData }) =>
  initialData.rows.map(({ action, model, key }) => `${action} ${model} ${Object.values(key)}`);
export const KEEP = { initialData: 'keep-edits' };
