import { connect, listPosts } from './app.js';

const prisma = connect(process.env.DATABASE_URL);
console.log(JSON.stringify(await listPosts(prisma), null, 2));
await prisma.$disconnect();
