import type { Column, Row } from '../schema.js';
import { send, type Connection } from './driver.js';
import { bytesOf } from './values.js';

/** A shorter literal stays in the statement. */
const MIN_CHARACTERS = 1000;

/** The server's own number for a packet that is too large. */
const ER_NET_PACKET_TOO_LARGE = 1153;

/** An error like the one that the server would give, had it not closed the connection. */
export function tooLarge(what: string, packetBytes: number): Error {
  const message = `${what} is larger than the server's max_allowed_packet of ${packetBytes} bytes`;
  return Object.assign(new Error(message), { errno: ER_NET_PACKET_TOO_LARGE });
}

async function setVariable(db: Connection, name: string, bytes: Buffer, packetBytes: number): Promise<void> {
  // The server would set the variable to NULL, with only a warning.
  if (bytes.length > packetBytes) throw tooLarge('a value', packetBytes);
  // Hexadecimal doubles a piece's length, so each statement takes about half of a packet.
  const pieceBytes = Math.floor(packetBytes / 4);
  await send(db, `set ${name} = X''`);
  for (let start = 0; start < bytes.length; start += pieceBytes) {
    const hex = bytes.toString('hex', start, start + pieceBytes);
    await send(db, `set ${name} = concat(${name}, X'${hex}')`);
  }
}

/**
 * A literal may be twice as long as its value, and a statement must fit in one packet. So a row's long values go ahead
 * in pieces, into variables. The result is `literals` with those variables in place of the long ones.
 */
export async function sendAhead(
  db: Connection,
  { columns, row, literals }: { columns: Column[]; row: Row; literals: string[] },
  packetBytes: number,
): Promise<string[]> {
  const result = [...literals];
  for (const [i, { type }] of columns.entries()) {
    const value = row[i];
    if (value == null || value.length < MIN_CHARACTERS) continue;
    const variable = `@seed_value_${i}`;
    const bytes = bytesOf(value, type);
    await setVariable(db, variable, bytes ?? Buffer.from(value), packetBytes);
    result[i] = bytes ? variable : `convert(${variable} using utf8mb4)`;
  }
  return result;
}
