import { connect, listPlans } from './app.js';

const db = connect(process.env.DATABASE_URL);
console.log(JSON.stringify(await listPlans(db), null, 2));
await db.$client.end();
