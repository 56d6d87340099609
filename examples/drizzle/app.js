import { drizzle } from 'drizzle-orm/node-postgres';
import { plans } from './schema.js';

export const connect = (url) => drizzle(url);

export const listPlans = (db) => db.select().from(plans).orderBy(plans.code);
