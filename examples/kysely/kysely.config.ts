import { defineConfig } from 'kysely-ctl';
import { connect } from './app.js';

export default defineConfig({ kysely: connect(process.env.DATABASE_URL) });
