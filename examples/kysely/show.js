import { connect, listRoles } from './app.js';

const db = connect(process.env.DATABASE_URL);
console.log(JSON.stringify(await listRoles(db), null, 2));
await db.destroy();
