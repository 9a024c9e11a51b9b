// As much of better-sqlite3's API as release 20e5887 uses, on today's driver.
import { DatabaseSync, enhance } from "@photostructure/sqlite";
import { isBusy, toParameters } from "../../src/store/sqlite.ts";

export default function Sqlite(name, { timeout = 5000 } = {}) {
  const db = enhance(new DatabaseSync(name, { timeout, allowUnknownNamedParameters: true }));
  const driver = {
    name,
    get open() {
      return db.isOpen;
    },
    pragma: (...args) => db.pragma(...args),
    transaction: (work) => db.transaction(work),
    prepare(sql) {
      const statement = db.prepare(sql);
      const bound = (method) => [method, (...all) => statement[method](...toParameters(all))];
      return Object.fromEntries(["all", "get", "run"].map(bound));
    },
    exec(sql) {
      try {
        db.exec(sql);
        return driver;
      } catch (error) {
        throw isBusy(error) ? Object.assign(error, { code: "SQLITE_BUSY" }) : error;
      }
    },
    close() {
      if (db.isOpen) db.close();
      return driver;
    },
  };
  return driver;
}
