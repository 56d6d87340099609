import { compile, declareTypes } from './compile.js';

await compile();
declareTypes();
