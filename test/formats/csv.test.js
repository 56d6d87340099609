import { onEach, onSqlite } from '../support/project.js';
import { blog } from '../support/schemas.js';

async function load(p, text, name = 'item.csv') {
  await p.sql(
    'drop table if exists item',
    'create table item (id SERIAL, item_name varchar(30), price decimal(9, 3), day date, active boolean not null default true)',
  );
  await p.load(text, { name });
  return (await p.dump()).map(({ fields }) => Object.values(fields));
}

const CLEAN = [
  ['Tea, green', '1234.500', '2020-04-03', true],
  ['007', '2.000', '2020-04-25', false],
];

const SHEETS = {
  clean: 'item_name,price,day,active\n"Tea, green",1234.5,2020-04-03,true\n007,2,2020-04-25,false\n',
  german: 'Item Name;PRICE; Day ;Active\r\nTea, green;1.234,50;03.04.2020;WAHR\r\n007;2;25.04.2020;FALSCH\r\n;;;\r\n',
  american:
    'Price list, spring\n\nitem-name,price,day,active,\n"Tea, green","1,234.50",4/3/2020,Y,\n\n007,2,4/25/2020,N,\n',
  spaced: 'item_name, price, day, active\n"Tea, green", "1234.5", 2020-04-03, true\n007, 2, 2020-04-25, false',
  british: 'sep=|\nitem_name|price|day|active\nTea, green|1234.5|03/04/2020|yes\n007|2|25/04/2020|no',
  tabs: 'Items\t\t\t\nitem_name\tprice\tday\tactive\nTea, green\t1234,5\t3 Apr 2020\t1\n007\t2\tApril 25, 2020\t0\n',
};

onEach('reads spreadsheets as they are saved around the world', async (t, p) => {
  for (const [name, text] of Object.entries(SHEETS)) t.deepEqual(await load(p, text), CLEAN, name);
  t.deepEqual(await load(p, SHEETS.tabs, 'main.item.tsv'), CLEAN);
});

onSqlite('names the cause of what is truly ambiguous', async (t, p) => {
  await t.throwsAsync(load(p, 'day\n03/04/2020\n'), {
    message: /^item.csv:2: .*"03\/04\/2020" is ambiguous: the day or the month could come first/,
  });
  await t.throwsAsync(load(p, 'item_name;price\na;1.234\n'), { message: /could be 1.234 or 1234/ });
  await t.throwsAsync(load(p, 'id,item_name\n1.000,a\n'), { message: /could be 1.000 or 1000/ });
  await t.throwsAsync(load(p, 'item_name\tprice\na\t1,250\n'), { message: /could be 1250 or 1.250/ });
  await t.throwsAsync(load(p, 'day\n25/04/20\n'), { message: /its year has two digits/ });
});

onSqlite('takes no hint about numbers from a column of text', async (t, p) => {
  t.deepEqual(await load(p, 'item_name,price\n"1,5",1.234\n'), [['1,5', '1.234', null, true]]);
});

onSqlite('keeps an empty cell, an empty text and the word NULL apart', async (t, p) => {
  t.deepEqual(await load(p, 'item_name,price,active\n,1,\n"",,0\nNULL,"",1\n'), [
    [null, '1.000', null, true],
    ['', null, null, false],
    ['NULL', null, null, true],
  ]);
  t.deepEqual(await load(p, '"item_name","price"\n"","1"\n'), [[null, '1.000', null, true]]);
});

onSqlite('refuses a header with a misspelt or repeated field', async (t, p) => {
  await t.throwsAsync(load(p, 'item_name,prise\nprice,day\n'.replace('price,day', 'a,1')), {
    message: /no field "prise". Did you mean "price"/,
  });
  await t.throwsAsync(load(p, 'price,price\n1,2\n'), { message: /names "price" twice/ });
});

onSqlite('reads lists and natural keys in cells', async (t, p) => {
  (await blog(p)).write({
    'set/blog.post.csv': 'title,author,tags\na,"[""ann""]","1, 2"\nb,,"[[""y""]]"\nc,1,\n',
    'set/blog.tag.csv': 'pk,slug\n1,x\n2,y\n',
    'set/blog.author.csv': 'name\nann\n',
  });
  await p.api.loaddata(['set']);
  t.deepEqual(
    (await p.dump(['blog.post'])).map(({ fields }) => [fields.author, fields.tags]),
    [
      [1, [1, 2]],
      [null, [2]],
      [1, []],
    ],
  );
});

onSqlite('drops the space after a delimiter only if the header has it too', async (t, p) => {
  t.is((await load(p, 'id, item_name\n1, "a, b"\n2, c\n'))[1][0], 'c');
  t.is((await load(p, 'id,item_name\n1, c\n'))[0][0], ' c');
});

onSqlite("refuses a quote that only a later row's quote closes", async (t, p) => {
  const message = /^item.[ct]sv:2: a quote that opens in this row is never closed/;
  await t.throwsAsync(load(p, 'item_name,price\n"Tea,1\nMilk,2\n"Nut",3\n'), { message });
  await t.throwsAsync(load(p, 'item_name\tprice\n"Heroes\t1\n12" mix\t2\n', 'item.tsv'), { message });
  t.deepEqual(
    (await load(p, 'item_name\n"""a""\r\nb"\n12" mix\n')).map(([name]) => name),
    ['"a"\r\nb', '12" mix'],
  );
});

onSqlite('reads a heading that is wrapped, and warns of rows above the header', async (t, p) => {
  t.like(await load(p, '"Item\nName",price\r\nTea,2\r\n'), [['Tea', '2.000']]);
  const warningsFor = async (text) => (await p.load(text, { name: 'item.csv' })).warnings.join();
  t.is(await warningsFor(SHEETS.american), '');
  t.regex(
    await warningsFor('Term,Meaning\nTea,1\nitem_name,price\nMilk,2\n'),
    /item.csv: line 3 is taken for the header, and the rows above it are passed over/,
  );
});

onSqlite('takes "" for NULL only where every cell is quoted', async (t, p) => {
  t.is((await load(p, '"price","item_name"\n"1",""\n'))[0][0], null);
  t.is((await load(p, '"price","item_name"\n1,""\n'))[0][0], '');
});
